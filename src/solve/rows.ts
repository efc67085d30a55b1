// With rectangular matrices a field may have fewer rows than its levels have room for.
type Values = Float32Array | Float64Array;

/** Levels of `from` values each, cut or padded with zeros to `to`. */
export function withRows(values: Values, from: number, to = from): Values {
  if (from === to) return values;
  const result = new (values instanceof Float64Array ? Float64Array : Float32Array)((values.length / from) * to);
  for (let level = 0; level * from < values.length; level++)
    result.set(values.subarray(level * from, level * from + Math.min(from, to)), level * to);
  return result;
}

/** A field without its padding, if it has a `length` of its own. */
export function unpadded<T extends { data: Values; shape: readonly number[] }>(field: T, length?: number): T {
  const { data, shape } = field;
  return length ? { ...field, data: withRows(data, shape[1], length), shape: [shape[0], length] } : field;
}
