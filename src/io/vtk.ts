// VTK's XML formats, which ParaView and VisIt open: .vti holds one level on an even grid, .vtr one on an uneven
// grid, and .pvd lists a series.
import { refuseArgument, refuseUnsupported } from "../errors.js";
import { AXES } from "../expression/tree.js";
import { areEven } from "../solve/axes.js";
import { bytesIn, concatenate } from "../solve/records.js";
import type { Solution } from "../solve/solution.js";
import { resultOf, type Result } from "./result.js";

/** A multiple of 3, so that pieces of base64 join up. */
const BASE64_PIECE = 3 * 2 ** 12;

const encode = (text: string): Uint8Array => new TextEncoder().encode(text);
const escape = (text: string): string => text.replace(/[<>&"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);
const opening = (type: string): string =>
  `<?xml version="1.0"?>\n<VTKFile type="${type}" version="1.0" byte_order="LittleEndian" header_type="UInt32">\n`;

export type VtkKind = ".vti" | ".vtr";

export const vtkKindOf = ({ axes }: Pick<Result, "axes">): VtkKind => (areEven(axes) ? ".vti" : ".vtr");

export function checkVtk({ axes }: Pick<Result, "axes">, kind: VtkKind, place?: string): void {
  const fault = !axes.x
    ? "holds a grid, and this problem has none. Use .csv or .npz"
    : kind === ".vti"
      ? !areEven(axes) && "holds an even grid, and this one is uneven. Use .vtr or .pvd"
      : axes.shear && "cannot hold a skewed grid. Use .vti or .pvd";
  if (fault) refuseUnsupported(`A ${kind} file ${fault}.`, place);
}

function* arrayPieces(name: string, values: Float32Array | Float64Array): Generator<Uint8Array> {
  const bytes = concatenate([bytesIn(Uint32Array.of(values.byteLength)), bytesIn(values)]);
  yield encode(`<DataArray type="Float${8 * values.BYTES_PER_ELEMENT}" Name="${escape(name)}" format="binary">`);
  for (let at = 0; at < bytes.length; at += BASE64_PIECE)
    yield encode(btoa(String.fromCharCode(...bytes.subarray(at, at + BASE64_PIECE))));
  yield encode("</DataArray>\n");
}

/** A skewed grid is an even one whose second axis leans. */
function imageGeometry(axes: readonly Float64Array[], shear?: number): string {
  const spacing = axes.map((nodes) => (nodes[nodes.length - 1] - nodes[0]) / (nodes.length - 1) || 1);
  const direction = shear ? ` Direction="1 ${shear} 0 0 1 0 0 0 1"` : "";
  return ` Origin="${axes.map(([first]) => first).join(" ")}" Spacing="${spacing.join(" ")}"${direction}`;
}

export function* vtkPieces(result: Result, level: number, kind: VtkKind): Generator<Uint8Array> {
  checkVtk(result, kind);
  const axes = AXES.map((axis) => result.axes[axis] ?? Float64Array.of(0));
  const extent = axes.map(({ length }) => `0 ${length - 1}`).join(" ");
  const globals = Object.entries({ ...result.integrals, TimeValue: result.t }).map(
    ([name, values]) =>
      `<DataArray type="Float64" Name="${escape(name)}" NumberOfTuples="1" format="ascii">${values[level]}</DataArray>`,
  );
  const [type, geometry] =
    kind === ".vti" ? ["ImageData", imageGeometry(axes, result.axes.shear)] : ["RectilinearGrid", ""];
  yield encode(
    `${opening(type)}<${type} WholeExtent="${extent}"${geometry}>\n` +
      `<FieldData>${globals.join("")}</FieldData>\n` +
      `<Piece Extent="${extent}">\n<PointData Scalars="${escape(result.fields[0])}">\n`,
  );
  for (const name of result.fields) yield* arrayPieces(name, result.read(name, level, 1));
  yield encode("</PointData>\n");
  if (kind === ".vtr") {
    yield encode("<Coordinates>\n");
    for (const [a, nodes] of axes.entries()) yield* arrayPieces(AXES[a], nodes);
    yield encode("</Coordinates>\n");
  }
  yield encode(`</Piece>\n</${type}>\n</VTKFile>\n`);
}

/** `names` has the file of each level. */
export function pvdOf({ t }: Result, names: readonly string[]): Uint8Array {
  const entries = names.map((name, level) => `<DataSet timestep="${t[level]}" part="0" file="${escape(name)}"/>\n`);
  return encode(`${opening("Collection")}<Collection>\n${entries.join("")}</Collection>\n</VTKFile>\n`);
}

/** All fields at one of the kept levels, by default the last. */
export function toVti(solution: Solution, level = solution.t.length - 1): Uint8Array {
  if (!Number.isInteger(level) || level < 0 || level >= solution.t.length)
    refuseArgument(`The level must be a whole number from 0 to ${solution.t.length - 1}, but is ${level}.`);
  return concatenate([...vtkPieces(resultOf(solution), level, ".vti")]);
}
