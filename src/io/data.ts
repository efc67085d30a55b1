import { messageOf, refuseArgument, WaveRelaxError } from "../errors.js";
import { checkValueCount, MOST_ARRAYS } from "../problem/limits.js";
import { inheritOrigin, located } from "../problem/origin.js";
import type { DataArray, Problem } from "../problem/problem.js";
import { isRecord } from "../problem/rules.js";
import { parseCsv } from "./read-csv.js";
import { MTX_SIZE, parseMatrixMarket } from "./read-mtx.js";
import { isNpy, parseNpy } from "./read-npy.js";
import { checkFileSize, quoted, type SizeLimit } from "./text.js";

const NPY_SIZE: SizeLimit = { bytes: 260e6, kind: "An .npy file", advice: "Use a coarser array." };
const CSV_SIZE: SizeLimit = { bytes: 64e6, kind: "A CSV file", advice: "Save the array as .npy." };

/** In a page the name is a URL, which may go on after its ending. */
const endingOf = (name: string): string | undefined =>
  /\.(npy|csv|tsv|txt|dat|mtx(?:\.gz)?)(?:$|[?#])/i.exec(name)?.[1].toLowerCase();

const isMatrixName = (name: string): boolean => endingOf(name)?.startsWith("mtx") === true;

export const sizeLimitOf = (name: string): SizeLimit =>
  isMatrixName(name) ? MTX_SIZE : endingOf(name) === "npy" ? NPY_SIZE : CSV_SIZE;

function checkEnding(name: string, place: string): void {
  if (endingOf(name)) return;
  const message =
    `${quoted(name)} is not the name of a data file, which ends in .npy, .csv or .mtx. ` +
    'Save one array with numpy.save, or a sheet as CSV. An expression goes under "define".';
  throw new WaveRelaxError("file", message, place);
}

/** Reads an .npy or CSV file, as the name's ending says. The values are in C order: the last axis is the fastest. */
export function parseData(bytes: Uint8Array, name: string): DataArray {
  if (!ArrayBuffer.isView(bytes) || typeof name !== "string")
    refuseArgument("parseData takes a file's bytes, as a Uint8Array, and its name.");
  checkEnding(name, name);
  if (isMatrixName(name)) refuseArgument("parseData reads arrays. For a matrix, use parseMatrixMarket.", name);
  checkFileSize(bytes.length, sizeLimitOf(name), name);
  if (bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3) {
    const message = "This is a zip archive, as .npz and .xlsx are. Save one array with numpy.save, or a sheet as CSV.";
    throw new WaveRelaxError("file", message, name);
  }
  return endingOf(name) === "npy" || isNpy(bytes) ? parseNpy(bytes, name) : parseCsv(bytes, name);
}

/** A copy of the problem with the values of each file that `data` names. `read` gets the name, with / between folders. */
export async function loadData(problem: Problem, read: (name: string) => Promise<Uint8Array>): Promise<Problem> {
  // What else may be wrong with the problem is for `solve` to name.
  if (!isRecord(problem) || !isRecord(problem.data)) return problem;
  const entries = Object.entries(problem.data);
  if (entries.length > MOST_ARRAYS) return problem;
  let total = 0;
  for (const entry of entries) {
    const [key, given] = entry;
    if (typeof given !== "string") continue;
    const [name, place] = [given.trim().replaceAll("\\", "/"), `data.${key}`];
    try {
      checkEnding(name, place);
      const array = (isMatrixName(name) ? parseMatrixMarket : parseData)(await bytesOf(name, place, read), name);
      checkValueCount((total += array.data.length), place);
      entry[1] = array;
    } catch (error) {
      throw located(error, problem);
    }
  }
  return inheritOrigin({ ...problem, data: Object.fromEntries(entries) }, problem);
}

async function bytesOf(name: string, place: string, read: (name: string) => Promise<Uint8Array>): Promise<Uint8Array> {
  try {
    return await read(name);
  } catch (error) {
    if (error instanceof WaveRelaxError) throw new WaveRelaxError(error.code, error.message, place);
    throw new WaveRelaxError("file", `Cannot read ${name}: ${messageOf(error)}`, place);
  }
}
