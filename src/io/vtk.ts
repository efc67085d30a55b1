// VTK's XML formats, which ParaView and VisIt open: .vti holds one level on an even grid, and .pvd lists a series.
import { WaveRelaxError } from "../errors.js";
import { bytesIn, concatenate } from "../solve/records.js";
import type { Solution } from "../solve/solution.js";
import { resultOf, type Result } from "./result.js";

/** A multiple of 3, so that pieces of base64 join up. */
const BASE64_PIECE = 3 * 2 ** 12;

const encode = (text: string): Uint8Array => new TextEncoder().encode(text);
const escape = (text: string): string => text.replace(/[<>&"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);
const opening = (type: string): string =>
  `<?xml version="1.0"?>\n<VTKFile type="${type}" version="1.0" byte_order="LittleEndian" header_type="UInt32">\n`;

export function checkVtk({ axes }: Pick<Result, "axes">, place?: string): void {
  if (!axes.x)
    throw new WaveRelaxError(
      "unsupported",
      "A .vti file holds a grid, and this problem has none. Use .csv or .npz.",
      place,
    );
}

export function* vtiPieces(result: Result, level: number): Generator<Uint8Array> {
  checkVtk(result);
  const axes = [result.axes.x, result.axes.y, result.axes.z].map((positions) => positions ?? Float64Array.of(0));
  const extent = axes.map(({ length }) => `0 ${length - 1}`).join(" ");
  const spacing = axes.map(
    (positions) => (positions[positions.length - 1] - positions[0]) / (positions.length - 1) || 1,
  );
  // A skewed grid is an even one whose second axis leans.
  const direction = result.axes.shear ? ` Direction="1 ${result.axes.shear} 0 0 1 0 0 0 1"` : "";
  yield encode(
    `${opening("ImageData")}<ImageData WholeExtent="${extent}" Origin="${axes.map(([first]) => first).join(" ")}" Spacing="${spacing.join(" ")}"${direction}>\n` +
      `<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">${result.t[level]}</DataArray></FieldData>\n` +
      `<Piece Extent="${extent}">\n<PointData Scalars="${escape(result.fields[0])}">\n`,
  );
  for (const name of result.fields) {
    const values = result.read(name, level, 1);
    const bytes = concatenate([bytesIn(Uint32Array.of(values.byteLength)), bytesIn(values)]);
    yield encode(`<DataArray type="Float${8 * values.BYTES_PER_ELEMENT}" Name="${escape(name)}" format="binary">`);
    for (let at = 0; at < bytes.length; at += BASE64_PIECE)
      yield encode(btoa(String.fromCharCode(...bytes.subarray(at, at + BASE64_PIECE))));
    yield encode("</DataArray>\n");
  }
  yield encode("</PointData>\n</Piece>\n</ImageData>\n</VTKFile>\n");
}

/** `names` has the file of each level. */
export function pvdOf({ t }: Result, names: readonly string[]): Uint8Array {
  const entries = names.map((name, level) => `<DataSet timestep="${t[level]}" part="0" file="${escape(name)}"/>\n`);
  return encode(`${opening("Collection")}<Collection>\n${entries.join("")}</Collection>\n</VTKFile>\n`);
}

/** All fields at one of the kept levels, by default the last. */
export function toVti(solution: Solution, level = solution.t.length - 1): Uint8Array {
  if (!Number.isInteger(level) || level < 0 || level >= solution.t.length)
    throw new WaveRelaxError(
      "invalid-argument",
      `The level must be a whole number from 0 to ${solution.t.length - 1}, but is ${level}.`,
    );
  return concatenate([...vtiPieces(resultOf(solution), level)]);
}
