// What a checkpoint's records hold: kept levels, and states from which a pass can go on. The last state counts.
import { takesOwnSteps, type Model, type Reach } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { withParameters } from "../problem/read.js";
import type { Saved, StateFormat } from "./backend.js";
import type { FieldData } from "./levels.js";
import {
  bytesIn,
  checksum,
  concatenate,
  encodeRecord,
  recordsOf,
  refuseCheckpoint,
  SIGNATURE,
  type StoredRecord,
} from "./records.js";
import type { Tally } from "./report.js";

/** Per key of the problem that bears on the answer, a checksum of its value. */
type Fingerprint = Record<string, number>;

/** The backend adds keys of its own. */
interface StateHeader {
  readonly kind: "state";
  readonly problem: Fingerprint;
  readonly parameters: [string, number][];
  readonly reach?: Reach;
  readonly tally?: Tally;
  /** The entries of the report's history that this record leaves out, since earlier states have them. */
  readonly historyBefore: number;
}

export interface LevelsHeader {
  readonly kind: "levels";
  /** Among the kept levels. */
  readonly first: number;
}

const KEYS = [
  "equations",
  "define",
  "data",
  "domain",
  "cells",
  "region",
  "space",
  "boundary",
  "initial",
  "time",
  "subdomains",
  "output",
];

/** Of a problem that has been checked. Under "solver", only what changes the answer counts. */
function fingerprintOf(problem: Problem, model: Model): Fingerprint {
  const { tolerance, iterations } = problem.solver ?? {};
  const method = takesOwnSteps(model) ? { ...model.settings.method, name: model.settings.candidates[0] } : undefined;
  const entries = [
    ...Object.entries(problem).filter(([key]) => KEYS.includes(key)),
    ["solver", { tolerance, iterations, method }] as const,
  ];
  return Object.fromEntries(entries.map(([key, value]) => [key, checksum(new TextEncoder().encode(canonical(value)))]));
}

/** The same text however the value was laid out: keys are sorted, blanks dropped, and a list of one is its entry. */
function canonical(value: unknown): string {
  if (Array.isArray(value) || ArrayBuffer.isView(value)) {
    const list = value as ArrayLike<unknown>;
    if (list.length === 1) return canonical(list[0]);
    const isNumeric = Array.prototype.every.call(list, (entry) => typeof entry === "number");
    return `[${isNumeric ? checksum(bytesIn(Float64Array.from(list as number[]))) : Array.from(list, canonical)}]`;
  }
  if (typeof value !== "object" || value === null) return String(value).replace(/\s/g, "");
  const entries = Object.entries(value).filter(([, entry]) => entry !== undefined);
  return `{${entries.map(([key, entry]) => `${key}:${canonical(entry)}`).sort()}}`;
}

export function levelsRecord(first: number, fields: readonly FieldData["data"][]): Uint8Array {
  return encodeRecord<LevelsHeader>({ header: { kind: "levels", first }, arrays: fields });
}

/** The record leaves out the report's history of the first `historyBefore` windows. */
export function stateRecord(
  problem: Problem,
  model: Model,
  { tally, ...state }: Saved,
  format: StateFormat,
  historyBefore: number,
): Uint8Array {
  const own = format.encode(state);
  const header: StateHeader = {
    kind: "state",
    problem: fingerprintOf(problem, model),
    parameters: [...model.parameters],
    reach: model.time.reach,
    ...own.header,
    tally: tally && { ...tally, history: tally.history.slice(historyBefore, tally.windows) },
    historyBefore,
  };
  return encodeRecord({ header, arrays: own.arrays });
}

/** Follows a checkpoint's records, in order. */
export class CheckpointReader {
  private latest: StoredRecord<StateHeader> | undefined;
  private readonly history: number[][] = [];

  /** Returns whether the record is a state. Kinds that a later version may add are passed over. */
  take(record: StoredRecord): boolean {
    if (record.header.kind !== "state") return false;
    this.latest = record as StoredRecord<StateHeader>;
    const { historyBefore, tally } = this.latest.header;
    this.history.length = Math.min(historyBefore, this.history.length);
    for (const window of tally?.history ?? []) this.history.push(window);
    return true;
  }

  /** The last state as a record that needs no earlier one. */
  get state(): StoredRecord<StateHeader> {
    const { header, arrays } =
      this.latest ?? refuseCheckpoint("This checkpoint is damaged or cut short: it holds no whole state.");
    return {
      header: { ...header, historyBefore: 0, tally: header.tally && { ...header.tally, history: this.history } },
      arrays,
    };
  }
}

/** The model with the checkpoint's parameters, and its state, which only that model's backend can make sense of. */
export function readCheckpoint(
  bytes: Uint8Array,
  problem: Problem,
  given: Model,
): { model: Model; stateIn(format: StateFormat): Saved } {
  const reader = new CheckpointReader();
  for (const record of recordsOf(bytes)) reader.take(record);
  const { state } = reader;
  const { problem: stored, parameters, reach, tally } = state.header;
  const fingerprint = fingerprintOf(problem, given);
  const changed = Object.keys({ ...stored, ...fingerprint }).filter((key) => stored[key] !== fingerprint[key]);
  if (changed.length > 0) {
    refuseCheckpoint(
      `This checkpoint is of a problem with another ${changed.map((key) => `"${key}"`).join(" and ")}. ` +
        "Resume it with that problem and its parameters, or start afresh.",
    );
  }
  const resumed = withParameters(given, Object.fromEntries(parameters));
  // How much of the past is kept depends on the values that the parameters have had.
  const model = reach ? { ...resumed, time: { ...resumed.time, reach } } : resumed;
  return { model, stateIn: (format) => ({ ...format.decode(state, model), tally }) };
}

/** A whole checkpoint, from each field's finished levels and other records, of which the last is a state. */
export function checkpointOf(fields: readonly FieldData["data"][], ...records: Uint8Array[]): Uint8Array {
  return concatenate([SIGNATURE, ...(fields.length > 0 ? [levelsRecord(0, fields)] : []), ...records]);
}

/** Fills in the first `count` levels of each field. */
export function readLevels(
  bytes: Uint8Array,
  into: readonly FieldData["data"][],
  count: number,
  frameLength: number,
): void {
  let filled = 0;
  for (const { header, arrays } of recordsOf(bytes)) {
    const start = (header as LevelsHeader).first * frameLength;
    if (header.kind !== "levels" || start > filled) continue;
    arrays.forEach((values, f) => into[f].set(values, start));
    filled = Math.max(filled, start + arrays[0].length);
  }
  if (filled < count * frameLength) {
    refuseCheckpoint(
      "This checkpoint lacks the levels before it, which solve() would have to return. Resume it with createSolver().",
    );
  }
}
