// The records of a problem with subdomains: its state, and the levels that the parts keep of their own.
import type { Model } from "../../problem/model.js";
import type { PartValues } from "../levels.js";
import { encodeRecord, refuseCheckpoint, type StoredRecord } from "../records.js";
import { savedOf, type SavedParts, type State } from "./state.js";

type StateRecord = StoredRecord<{ subdomains?: Omit<State, "parts"> }>;

/** Its arrays are each part's values and increments. */
export function encode({ state: { parts, ...subdomains } }: SavedParts): StateRecord {
  return { header: { subdomains }, arrays: parts.flatMap(({ values, increments }) => [values, increments]) };
}

export function decode({ header: { subdomains }, arrays }: StateRecord, model: Model): SavedParts {
  const parts = (model.division?.parts ?? []).map(({ model: { axes } }, p) => {
    const count = axes.reduce((nodes, { cells, periodic }) => nodes * (cells + Number(!periodic)), 1);
    const [values, increments] = arrays.slice(2 * p) as Float64Array[];
    return values?.length === count && increments?.length === count ? { values, increments } : undefined;
  });
  if (!subdomains || !parts.every((part) => part !== undefined))
    refuseCheckpoint("This checkpoint does not fit the problem's grids.");
  return savedOf(model, { ...subdomains, parts });
}

const PART_LEVELS = "levels of a part";

/** Its arrays are the times and the values. */
export const partRecord = (part: number, { t, values }: PartValues): Uint8Array =>
  encodeRecord({ header: { kind: PART_LEVELS, part }, arrays: [t, values] });

export function partOf({ header, arrays: [t, values] }: StoredRecord): (PartValues & { part: number }) | undefined {
  return header.kind === PART_LEVELS
    ? { part: (header as { kind: string; part: number }).part, t: t as Float64Array, values }
    : undefined;
}
