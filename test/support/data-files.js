const SETTERS = {
  b1: "setUint8",
  i1: "setInt8",
  u1: "setUint8",
  i2: "setInt16",
  u2: "setUint16",
  i4: "setInt32",
  u4: "setUint32",
  i8: "setBigInt64",
  u8: "setBigUint64",
  f2: "setUint16",
  f4: "setFloat32",
  f8: "setFloat64",
};

/** An .npy file of values in the order given. Those of float16 are given as bits. `header` replaces the dictionary. */
export function npy(values, shape, { type = "<f8", fortran = false, version = 1, header } = {}) {
  const tuple = `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;
  const text = `${header ?? `{'descr': '${type}', 'fortran_order': ${fortran ? "True" : "False"}, 'shape': ${tuple}, }`}\n`;
  const length = Buffer.alloc(version === 1 ? 2 : 4);
  length.writeUIntLE(text.length, 0, length.length);
  const size = Number(type[2]);
  const body = new DataView(new ArrayBuffer(size * values.length));
  const setter = SETTERS[type.slice(1)];
  values.forEach((value, i) => body[setter](size * i, setter.includes("Big") ? BigInt(value) : value, type[0] !== ">"));
  const start = Buffer.from(`\x93NUMPY${String.fromCharCode(version)}\0`, "latin1");
  return Buffer.concat([start, length, Buffer.from(text), new Uint8Array(body.buffer)]);
}
