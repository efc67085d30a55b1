import { zipSync } from "fflate";
import type { FieldData } from "../solve/levels.js";
import type { Solution } from "../solve/solution.js";

const MAGIC = [0x93, ...new TextEncoder().encode("NUMPY"), 1, 0];
const ALIGNMENT = 64;

function toNpy({ data, shape }: FieldData): Uint8Array {
  const description =
    `{'descr': '<f${data.BYTES_PER_ELEMENT}', 'fortran_order': ` +
    `False, 'shape': (${shape.join(", ")}${shape.length === 1 ? "," : ""}), }`;
  const start = Math.ceil((MAGIC.length + 2 + description.length + 1) / ALIGNMENT) * ALIGNMENT;
  const header = new TextEncoder().encode(`${description.padEnd(start - MAGIC.length - 3)}\n`);
  const file = new Uint8Array(start + data.byteLength);
  file.set([...MAGIC, header.length & 0xff, header.length >> 8, ...header]);
  file.set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength), start);
  return file;
}

/** A NumPy archive with `t`, the axes and one array per field. */
export function toNpz(solution: Solution): Uint8Array {
  const coordinates = Object.entries({ t: solution.t, ...solution.axes });
  const arrays: [string, FieldData][] = [
    ...coordinates.map(([name, data]): [string, FieldData] => [name, { data, shape: [data.length] }]),
    ...solution.fields.map((name): [string, FieldData] => [name, solution.field(name)]),
  ];
  // Floats hardly compress, so they are stored as they are.
  return zipSync(Object.fromEntries(arrays.map(([name, array]) => [`${name}.npy`, toNpy(array)])), { level: 0 });
}
