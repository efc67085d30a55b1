// What a checkpoint's records hold: kept levels, and states from which a pass can go on. The last state counts.
import type { Remembered } from "../gpu/memory/past-memory.js";
import { takesOwnSteps, type Model, type Reach } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { withParameters } from "../problem/read.js";
import { carriedLevels } from "../time/schedule.js";
import { shapeOf, type FieldData } from "./levels.js";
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
import type { Snapshot } from "./snapshot.js";

/** Per key of the problem that bears on the answer, a checksum of its value. */
export type Fingerprint = Record<string, number>;

export interface Resumption {
  readonly snapshot: Snapshot;
  readonly model: Model;
  /** As in `Schedule`. */
  readonly restart?: number;
}

interface StateHeader extends Omit<Snapshot, "history" | "owed" | "memory" | "preciseMemory"> {
  readonly kind: "state";
  readonly problem: Fingerprint;
  readonly parameters: [string, number][];
  readonly restart?: number;
  readonly reach?: Reach;
  readonly memory?: Omit<Remembered, "values">;
  readonly preciseMemory?: Omit<Remembered, "values">;
  /** The entries of the report's history that this record leaves out, since earlier states have them. */
  readonly historyBefore: number;
  /** What each of the record's arrays is. */
  readonly contents: ("history" | "owed" | "growth" | "memory" | "preciseMemory" | "cells")[];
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
export function fingerprintOf(problem: Problem, model?: Model): Fingerprint {
  const { tolerance, iterations } = problem.solver ?? {};
  const method =
    model && takesOwnSteps(model) ? { ...model.settings.method, name: model.settings.candidates[0] } : undefined;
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

export function stateRecord(
  { snapshot, model, restart }: Resumption,
  problem: Fingerprint,
  historyBefore = 0,
): Uint8Array {
  const { history = [], owed, growth, tally, memory, preciseMemory, steps, ...plain } = snapshot;
  const parts = [
    ...history.map((values) => ["history", values] as const),
    ...(owed ? [["owed", owed] as const] : []),
    ...(growth?.errors ? [["growth", growth.errors] as const] : []),
    ...(memory ? [["memory", memory.values] as const] : []),
    ...(preciseMemory ? [["preciseMemory", preciseMemory.values] as const] : []),
    ...(steps?.cells ? [["cells", steps.cells] as const] : []),
  ];
  const header: StateHeader = {
    kind: "state",
    problem,
    parameters: [...model.parameters],
    restart,
    reach: model.time.reach,
    ...plain,
    memory: memory && { past: memory.past, lastDuration: memory.lastDuration },
    preciseMemory: preciseMemory && { past: preciseMemory.past },
    steps: steps && { ...steps, cells: undefined },
    growth: growth && { ...growth, errors: undefined },
    tally: tally && { ...tally, history: tally.history.slice(historyBefore, tally.windows) },
    historyBefore,
    contents: parts.map(([name]) => name),
  };
  return encodeRecord({ header, arrays: parts.map(([, values]) => values) });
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

export function readCheckpoint(bytes: Uint8Array, model: Model, fingerprint: Fingerprint): Resumption {
  const reader = new CheckpointReader();
  for (const record of recordsOf(bytes)) reader.take(record);
  const { header, arrays } = reader.state;
  const { problem, parameters, restart, contents, at, offsets, isRefining, budget, strategy, growth, tally } = header;
  const changed = Object.keys({ ...problem, ...fingerprint }).filter((key) => problem[key] !== fingerprint[key]);
  if (changed.length > 0) {
    refuseCheckpoint(
      `This checkpoint is of a problem with another ${changed.map((key) => `"${key}"`).join(" and ")}. ` +
        "Resume it with that problem and its parameters, or start afresh.",
    );
  }
  const all = (name: string): FieldData["data"][] => arrays.filter((_, i) => contents[i] === name);
  const history = all("history");
  const resumed = withParameters(model, Object.fromEntries(parameters));
  // How much of the past is kept depends on the values that the parameters have had.
  const time = header.reach ? { ...resumed.time, reach: header.reach } : resumed.time;
  const length = shapeOf(model, carriedLevels(time)).reduce((a, b) => a * b);
  if (history.some((values) => values.length !== length))
    refuseCheckpoint("This checkpoint does not fit the problem's grid.");
  const snapshot: Snapshot = {
    ...{ at, offsets, isRefining, budget, strategy, tally },
    history: history.length > 0 ? history : undefined,
    steps: header.steps && { ...header.steps, cells: all("cells")[0] as Float32Array | undefined },
    owed: all("owed")[0] as Float32Array | undefined,
    memory: header.memory && { ...header.memory, values: all("memory")[0] as Float32Array },
    preciseMemory: header.preciseMemory && { ...header.preciseMemory, values: all("preciseMemory")[0] as Float64Array },
    growth: growth && { ...growth, errors: all("growth")[0] as Float64Array | undefined },
  };
  return { snapshot, restart, model: { ...resumed, time } };
}

/** A whole checkpoint, from each field's finished levels and a state record. */
export function checkpointOf(fields: readonly FieldData["data"][], state: Uint8Array): Uint8Array {
  return concatenate([SIGNATURE, ...(fields.length > 0 ? [levelsRecord(0, fields)] : []), state]);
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
