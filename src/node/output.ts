import { constants } from "node:fs";
import { access, open, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, extname } from "node:path";
import { WaveRelaxError } from "../errors.js";
import { csvPieces } from "../io/csv-output.js";
import { npzPieces } from "../io/npz.js";
import { pictureOf } from "../io/picture.js";
import { resultOf, type Result } from "../io/result.js";
import { checkVtk, pvdOf, vtkKindOf, vtkPieces, type VtkKind } from "../io/vtk.js";
import type { Solution } from "../solve/solution.js";
import { fileError } from "./files.js";

const MOST_SERIES_FILES = 10_000;

interface OutputFile {
  readonly path: string;
  readonly pieces: Iterable<Uint8Array>;
}

interface Format {
  files(path: string, result: Result): OutputFile[];
  /** The least room that it takes, in units of the values' own size. */
  readonly size: number;
  check?(result: Pick<Result, "t" | "axes">, path: string): void;
}

export const stemOf = (path: string): string => path.slice(0, path.length - extname(path).length);

/** The index comes last, so that it never names a file that is not there. */
function seriesFiles(path: string, result: Result, kind = vtkKindOf(result)): OutputFile[] {
  const digits = Math.max(4, String(result.t.length - 1).length);
  const levels = Array.from(result.t, (_, level) => ({
    path: `${stemOf(path)}_${String(level).padStart(digits, "0")}${kind}`,
    pieces: vtkPieces(result, level, kind),
  }));
  return [
    ...levels,
    {
      path,
      pieces: [
        pvdOf(
          result,
          levels.map((level) => basename(level.path)),
        ),
      ],
    },
  ];
}

function checkSeries(result: Pick<Result, "t" | "axes">, path: string, kind = vtkKindOf(result)): void {
  checkVtk(result, kind, path);
  if (result.t.length <= MOST_SERIES_FILES) return;
  const message = `This series would have ${result.t.length} files, and the limit is ${MOST_SERIES_FILES}. Keep fewer levels with "output": { "every": ... }.`;
  throw new WaveRelaxError("too-large", message, path);
}

/** With the series beside it. */
const lastLevelAs = (kind: VtkKind): Format => ({
  size: 4 / 3,
  check: (result, path) => checkSeries(result, path, kind),
  files: (path, result) => [
    { path, pieces: vtkPieces(result, result.t.length - 1, kind) },
    ...seriesFiles(`${stemOf(path)}.pvd`, result, kind),
  ],
});

const FORMATS = new Map<string, Format>([
  [".npz", { size: 1, files: (path, result) => [{ path, pieces: npzPieces(result) }] }],
  [".csv", { size: 2, files: (path, result) => [{ path, pieces: csvPieces(result) }] }],
  [".png", { size: 0, files: (path, result) => [{ path, pieces: [pictureOf(result, result.fields[0])] }] }],
  [".pvd", { size: 4 / 3, check: checkSeries, files: seriesFiles }],
  [".vti", lastLevelAs(".vti")],
  [".vtr", lastLevelAs(".vtr")],
]);

export function formatOf(path: string): Format {
  const format = FORMATS.get(extname(path).toLowerCase());
  if (format) return format;
  throw new WaveRelaxError("file", "The name must end in .csv, .vti, .vtr, .pvd, .npz or .png.", path);
}

/** Refuses now what writing would refuse after a long solve. */
export async function checkWritable(path: string): Promise<void> {
  if ((await stat(path).catch(() => undefined))?.isDirectory()) throw fileError("write", path, { code: "EISDIR" });
  await access(`${dirname(path)}/.`, constants.W_OK).catch((error: unknown) => {
    throw fileError("write", path, error);
  });
}

/** Older files stay whole until all the new ones are complete. Returns the names of those. */
export async function saveResult(path: string, result: Result): Promise<string[]> {
  const format = formatOf(path);
  format.check?.(result, path);
  const files = format
    .files(path, result)
    .map((file) => ({ ...file, unfinished: `${file.path}.${crypto.randomUUID().slice(0, 8)}.part` }));
  try {
    for (const { unfinished, pieces } of files) {
      const file = await open(unfinished, "wx");
      try {
        for (const piece of pieces) await file.appendFile(piece);
        await file.datasync();
      } finally {
        await file.close();
      }
    }
    for (const file of files) await rename(file.unfinished, file.path);
  } catch (error) {
    for (const { unfinished } of files) await rm(unfinished, { force: true }).catch(() => undefined);
    throw error instanceof WaveRelaxError ? error : fileError("write", path, error);
  }
  return files.map((file) => file.path);
}

/** The format follows the name's ending. An older file stays whole until the new one is complete. */
export async function saveSolution(path: string, solution: Solution): Promise<void> {
  await saveResult(path, resultOf(solution));
}
