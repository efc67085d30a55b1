/** Why an iteration ended without an answer. */
export type FailureCode =
  "diverged" | "blow-up" | "no-orbit" | "stagnated" | "iteration-limit" | "not-finite" | "precision" | "cancelled";

const DEVICE_CODES = ["no-adapter", "device-lost", "out-of-memory", "gpu-error"] as const;
export type DeviceCode = (typeof DEVICE_CODES)[number];
export const isDeviceCode = (code: string): code is DeviceCode => (DEVICE_CODES as readonly string[]).includes(code);

const INPUT_CODES = [
  "invalid-problem",
  "invalid-expression",
  "unknown-key",
  "unknown-name",
  "missing-boundary",
  "unsupported",
  "too-large",
  "invalid-argument",
  "file",
  "checkpoint",
] as const;
export type InputCode = (typeof INPUT_CODES)[number];
export const isInputCode = (code: string): code is InputCode => (INPUT_CODES as readonly string[]).includes(code);

/** Codes are stable: later versions add to them and never rename one. */
export type ErrorCode = InputCode | FailureCode | DeviceCode;

/** Every error that waverelax throws on purpose. */
export class WaveRelaxError extends Error {
  override name = "WaveRelaxError";
  readonly code: ErrorCode;
  /** The key at fault, such as `boundary.xmin`. */
  readonly place: string | undefined;
  /** Where the fault stands, if the input came from a file. Lines and columns count from 1. */
  file: string | undefined;
  line: number | undefined;
  column: number | undefined;
  /** @internal The characters at fault, within the expression at `place`. */
  declare span?: { readonly start: number; readonly end: number };

  constructor(code: ErrorCode, message: string, place?: string) {
    super(place ? `${place}: ${message}` : message);
    this.code = code;
    this.place = place;
  }
}

/** Throws the error for bad input at a place. */
export function refuse(message: string, place?: string, code: InputCode = "invalid-problem"): never {
  throw new WaveRelaxError(code, message, place);
}

/** For input that makes sense, but that waverelax does not solve. */
export function refuseUnsupported(message: string, place?: string): never {
  refuse(message, place, "unsupported");
}

/** For a wrong option or call, where the problem is not at fault. */
export function refuseArgument(message: string, place?: string): never {
  refuse(message, place, "invalid-argument");
}

export function hasCode(error: unknown, code: ErrorCode): boolean {
  return error instanceof WaveRelaxError && error.code === code;
}

/** The message as it was given. */
export const withoutPlace = ({ message, place }: WaveRelaxError): string => message.slice(place ? place.length + 2 : 0);

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A number as a message shows it. */
export function brief(value: number): string {
  return String(Number(value.toPrecision(6)));
}

/** A sentence that offers the nearest known name, or else lists them all. */
export function suggest(name: string, known: readonly string[]): string {
  const nearest = nearestName(name, known);
  if (nearest !== undefined) return `Did you mean "${nearest}"?`;
  return known.length > 0 ? `Use one of: ${known.join(", ")}.` : "There are none.";
}

export function nearestName(name: string, known: readonly string[]): string | undefined {
  let nearest: string | undefined;
  let least = Math.min(3, Math.floor(name.length / 3)) + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - name.length) >= least) continue;
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase());
    if (distance < least) [nearest, least] = [candidate, distance];
  }
  return nearest;
}

/** Insertions, deletions, replacements and swaps of neighbours each count one. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
      }
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}
