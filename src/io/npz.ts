import { rowShift } from "../solve/axes.js";
import { bytesIn, concatenate } from "../solve/records.js";
import { withRows } from "../solve/rows.js";
import type { Solution } from "../solve/solution.js";
import { axisName, batchesOf, frameLength, frameShape, resultOf, type Result } from "./result.js";
import { zipPieces, type ZipEntry } from "./zip.js";

const MAGIC = [0x93, ...new TextEncoder().encode("NUMPY"), 1, 0];
const ALIGNMENT = 64;

function npyHeader(bytesPerValue: number, shape: readonly number[]): Uint8Array {
  const description =
    `{'descr': '<f${bytesPerValue}', 'fortran_order': ` +
    `False, 'shape': (${shape.join(", ")}${shape.length === 1 ? "," : ""}), }`;
  const start = Math.ceil((MAGIC.length + 2 + description.length + 1) / ALIGNMENT) * ALIGNMENT;
  const header = new TextEncoder().encode(`${description.padEnd(start - MAGIC.length - 3)}\n`);
  return Uint8Array.of(...MAGIC, header.length & 0xff, header.length >> 8, ...header);
}

function entriesOf(result: Result, suffix = ""): ZipEntry[] {
  const { t, axes } = result;
  const entryOf = (name: string, values: Float64Array, shape = [values.length]): ZipEntry => ({
    name: `${name}${suffix}.npy`,
    pieces: () => [npyHeader(8, shape), bytesIn(values)],
  });
  const coordinates = (Object.entries({ t, ...axes }) as [string, Float64Array][]).map(([name, values]) => {
    if (name !== "x" || !axes.shear || !axes.y) return entryOf(axisName(result, name), values);
    const rows = Array.from(axes.y).flatMap((y) => Array.from(values, (x) => x + rowShift(axes, y)));
    return entryOf(name, Float64Array.from(rows), [axes.y.length, values.length]);
  });
  const fields = result.fields.map((name): ZipEntry => ({
    name: `${name}${suffix}.npy`,
    *pieces() {
      const rows = axes.lengths?.get(name);
      yield npyHeader(result.read(name, 0, 0).BYTES_PER_ELEMENT, [t.length, ...(rows ? [rows] : frameShape(result))]);
      for (const [first, count] of batchesOf(result))
        yield bytesIn(withRows(result.read(name, first, count), frameLength(result), rows));
    },
  }));
  const integrals = Object.entries(result.integrals ?? {}).map(([name, values]) => entryOf(name, values));
  return [...coordinates, ...fields, ...integrals];
}

export function npzPieces(result: Result): Generator<Uint8Array> {
  const ofParts = (result.parts ?? []).flatMap((part, p) => entriesOf(part, `_${p}`));
  // A field that is itself named x_0 would hide a part's axis.
  const ofWhole = entriesOf(result).filter(({ name }) => !ofParts.some((entry) => entry.name === name));
  // Floats hardly compress, so they are stored as they are.
  return zipPieces([...ofWhole, ...ofParts]);
}

/**
 * A NumPy archive with `t`, the axes and one array per field and integral. On a skewed grid, `x` has the shape [y, x].
 * Subdomains also have their own, with names that end in `_0`, `_1`, …
 */
export function toNpz(solution: Solution): Uint8Array {
  return concatenate([...npzPieces(resultOf(solution))]);
}
