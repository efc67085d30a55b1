// NumPy's .npy format: a magic string, a version, a Python dictionary, and the values.
// The npyjs package reads neither big-endian nor Fortran order, and trusts the header's shape.
import { WaveRelaxError } from "../errors.js";
import { checkValueCount, counted } from "../problem/limits.js";
import type { DataArray } from "../problem/problem.js";
import { quoted } from "./text.js";

const MAGIC = [..."\x93NUMPY"].map((character) => character.charCodeAt(0));
const LONGEST_HEADER = 65_536;
const MOST_AXES = 32;

type Getter = (view: DataView, at: number, littleEndian: boolean) => number;

const GETTERS = new Map<string, Getter>([
  ["b1", (view, at) => Number(view.getUint8(at) !== 0)],
  ["i1", (view, at) => view.getInt8(at)],
  ["u1", (view, at) => view.getUint8(at)],
  ["i2", (view, at, little) => view.getInt16(at, little)],
  ["u2", (view, at, little) => view.getUint16(at, little)],
  ["i4", (view, at, little) => view.getInt32(at, little)],
  ["u4", (view, at, little) => view.getUint32(at, little)],
  ["i8", (view, at, little) => Number(view.getBigInt64(at, little))],
  ["u8", (view, at, little) => Number(view.getBigUint64(at, little))],
  ["f2", (view, at, little) => halfFloat(view.getUint16(at, little))],
  ["f4", (view, at, little) => view.getFloat32(at, little)],
  ["f8", (view, at, little) => view.getFloat64(at, little)],
]);

const OTHER_KINDS: Record<string, string> = {
  O: "pickled Python objects, which are never loaded. Save array.astype(float)",
  c: "complex numbers. Save array.real and array.imag as two files",
  U: "text. Save array.astype(float)",
  S: "text. Save array.astype(float)",
};

export const isNpy = (bytes: Uint8Array): boolean => MAGIC.every((byte, i) => bytes[i] === byte);

export function parseNpy(bytes: Uint8Array, name: string): DataArray {
  const refuse = (message: string): never => {
    throw new WaveRelaxError("file", message, name);
  };
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const [header, start] = headerOf(bytes, view, refuse);
  const { get, size, littleEndian } = typeOf(header, refuse);
  const shape = shapeOf(header, refuse);
  const order = entryOf(header, "fortran_order", "(True|False)", refuse);

  const count = shape.reduce((a, b) => a * b, 1);
  const held = bytes.length - start;
  if (held !== count * size) {
    refuse(
      `The header promises the shape [${shape.join(", ")}], or ${counted(count * size)} bytes, but ${counted(held)} follow. ` +
        (held < count * size ? "The file is cut short: save or copy it again." : "Save just one array to a file."),
    );
  }
  if (count === 0) refuse("The array is empty.");
  checkValueCount(count, name);

  const data = new Float64Array(count);
  const nextIndex = order === "True" ? fortranIndices(shape) : undefined;
  for (let i = 0; i < count; i++) data[nextIndex ? nextIndex() : i] = get(view, start + i * size, littleEndian);
  return { data, shape };
}

/** The header's text, and where the values start. */
function headerOf(bytes: Uint8Array, view: DataView, refuse: (message: string) => never): [string, number] {
  if (!isNpy(bytes)) {
    refuse(
      bytes[0] === 0x80
        ? "This is a Python pickle, which is never loaded. Save the array with numpy.save."
        : "This is not an .npy file: it lacks the mark that numpy.save writes first. If it is text, name it .csv.",
    );
  }
  const cutShort = "The file ends within its header. Save or copy it again.";
  if (bytes.length < 12) refuse(cutShort);
  const version = bytes[6];
  if (version < 1 || version > 3) refuse(`This is version ${version} of the .npy format. Versions 1 to 3 are read.`);
  const [from, length] = version === 1 ? [10, view.getUint16(8, true)] : [12, view.getUint32(8, true)];
  if (from + length > bytes.length) refuse(cutShort);
  if (length > LONGEST_HEADER) refuse("The header is too long for a plain array. Save array.astype(float).");
  return [new TextDecoder().decode(bytes.subarray(from, from + length)).replace(/\s+/g, ""), from + length];
}

function entryOf(header: string, key: string, pattern: string, refuse: (message: string) => never): string {
  const found = new RegExp(`['"]${key}['"]:${pattern}`).exec(header)?.[1];
  return found ?? refuse(`The header is damaged: it has no valid "${key}". Save the array again.`);
}

function typeOf(
  header: string,
  refuse: (message: string) => never,
): { get: Getter; size: number; littleEndian: boolean } {
  if (/['"]descr['"]:[[(]/.test(header)) {
    refuse('This is a structured array, with named columns. Save one of them, as in array["k"].');
  }
  const type = entryOf(header, "descr", `['"]([^'"]*)['"]`, refuse);
  const code = type.replace(/^[<>|=]/, "");
  const get = GETTERS.get(code);
  if (!get) {
    return refuse(`The array holds ${OTHER_KINDS[code[0]] ?? `the type ${quoted(type)}. Save array.astype(float)`}.`);
  }
  const size = Number(code[1]);
  if (size > 1 && !/^[<>]/.test(type)) refuse(`The type ${quoted(type)} does not say its byte order, < or >.`);
  return { get, size, littleEndian: type[0] === "<" };
}

function shapeOf(header: string, refuse: (message: string) => never): number[] {
  // Python 2 wrote long integers as 3L.
  const sizes = entryOf(header, "shape", "\\(((?:\\d{1,15}L?(?:,|(?=\\))))*)\\)", refuse).match(/\d+/g) ?? [];
  if (sizes.length > MOST_AXES) refuse(`The array has ${sizes.length} axes, and a domain has at most 3.`);
  return sizes.map(Number);
}

/** For each value of a file in Fortran order, in turn, its index in C order. */
function fortranIndices(shape: readonly number[]): () => number {
  const strides = shape.map((_, axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1));
  const counters = shape.map(() => 0);
  let index = 0;
  return () => {
    const current = index;
    for (let axis = 0; axis < shape.length; axis++) {
      index += strides[axis];
      if (++counters[axis] < shape[axis]) break;
      index -= strides[axis] * shape[axis];
      counters[axis] = 0;
    }
    return current;
  };
}

function halfFloat(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? 1024 + fraction : 2 * fraction) * 2 ** (exponent - 25);
}
