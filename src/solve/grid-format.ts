// How the state of a pass over the whole grid lies in a checkpoint.
import type { Remembered } from "../gpu/memory/past-memory.js";
import type { Model } from "../problem/model.js";
import { carriedLevels } from "../time/schedule.js";
import { valueCount, type FieldData } from "./levels.js";
import { refuseCheckpoint, type StoredRecord } from "./records.js";
import type { Snapshot } from "./snapshot.js";

interface Header extends Omit<Snapshot, "history" | "owed" | "memory" | "preciseMemory"> {
  readonly memory?: Omit<Remembered, "values">;
  readonly preciseMemory?: Omit<Remembered, "values">;
  /** What each of the record's arrays is. */
  readonly contents: ("history" | "owed" | "growth" | "memory" | "preciseMemory" | "cells")[];
}

export function encode(snapshot: Snapshot): StoredRecord<Header> {
  const { history = [], owed, growth, memory, preciseMemory, steps, ...plain } = snapshot;
  const parts = [
    ...history.map((values) => ["history", values] as const),
    ...(owed ? [["owed", owed] as const] : []),
    ...(growth?.errors ? [["growth", growth.errors] as const] : []),
    ...(memory ? [["memory", memory.values] as const] : []),
    ...(preciseMemory ? [["preciseMemory", preciseMemory.values] as const] : []),
    ...(steps?.cells ? [["cells", steps.cells] as const] : []),
  ];
  const header: Header = {
    ...plain,
    memory: memory && { past: memory.past, lastDuration: memory.lastDuration },
    preciseMemory: preciseMemory && { past: preciseMemory.past },
    steps: steps && { ...steps, cells: undefined },
    growth: growth && { ...growth, errors: undefined },
    contents: parts.map(([name]) => name),
  };
  return { header, arrays: parts.map(([, values]) => values) };
}

export function decode({ header, arrays }: StoredRecord<Header>, model: Model): Snapshot {
  const { contents, at, restart, offsets, isRefining, budget, strategy, steps, memory, preciseMemory, growth } = header;
  const all = (name: string): FieldData["data"][] => arrays.filter((_, i) => contents[i] === name);
  const history = all("history");
  if (history.some(({ length }) => length !== valueCount(model, carriedLevels(model.time))))
    refuseCheckpoint("This checkpoint does not fit the problem's grid.");
  return {
    ...{ at, restart, offsets, isRefining, budget, strategy },
    history: history.length > 0 ? history : undefined,
    steps: steps && { ...steps, cells: all("cells")[0] as Float32Array | undefined },
    owed: all("owed")[0] as Float32Array | undefined,
    memory: memory && { ...memory, values: all("memory")[0] as Float32Array },
    preciseMemory: preciseMemory && { ...preciseMemory, values: all("preciseMemory")[0] as Float64Array },
    growth: growth && { ...growth, errors: all("growth")[0] as Float64Array | undefined },
  };
}
