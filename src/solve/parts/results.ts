// What `solve` keeps of each subdomain, on its own grid and at its own times.
import type { Division } from "../../problem/model.js";
import { withResultTimes } from "../../problem/time.js";
import type { FieldData, PartValues } from "../levels.js";
import { recordsOf } from "../records.js";
import { positionOn, solutionOf, type Solution } from "../solution.js";
import { partOf, partRecord } from "./checkpoint.js";

export class PartResults {
  /** Per part, its levels window by window. */
  private readonly pieces: PartValues[][];

  /** It begins with the levels that a checkpoint has before its last state. */
  constructor(
    private readonly division: Division,
    checkpoint?: Uint8Array,
  ) {
    this.pieces = division.parts.map(() => []);
    const pending: (PartValues & { part: number })[] = [];
    for (const record of checkpoint ? recordsOf(checkpoint) : []) {
      const levels = partOf(record);
      if (levels) pending.push(levels);
      else if (record.header.kind === "state") for (const own of pending.splice(0)) this.pieces[own.part]?.push(own);
    }
  }

  add(window: readonly PartValues[]): void {
    window.forEach((levels, p) => this.pieces[p].push(levels));
  }

  /** For a checkpoint. */
  records(): Uint8Array[] {
    return this.pieces.map((pieces, p) => partRecord(p, joined(pieces)));
  }

  /** The solution with its parts, in which it then takes its samples. */
  within(whole: Solution): Solution {
    const { division } = this;
    if (division.isWhole) return whole;
    const parts = division.parts.map(({ model }, p) => {
      const { t, values } = joined(this.pieces[p]);
      const { axes, fields, integrals, field, sample } = solutionOf(
        withResultTimes(model, t),
        [values],
        t.length,
        whole.report,
      );
      return { t, axes, fields, integrals, field, sample };
    });
    const cuts = division.parts
      .slice(1)
      .map(({ model }, p) => (division.parts[p].model.axes[0].max + model.axes[0].min) / 2);
    return {
      ...whole,
      parts,
      sample(name, point) {
        positionOn(division.x, point?.x, "x");
        return parts[cuts.filter((cut) => cut < (point.x as number)).length].sample(name, point);
      },
    };
  }
}

function joined(pieces: readonly PartValues[]): PartValues {
  const join = <T extends FieldData["data"]>(arrays: T[], into: T): T => {
    arrays.reduce((at, array) => (into.set(array, at), at + array.length), 0);
    return into;
  };
  const [times, values] = [pieces.map(({ t }) => t), pieces.map((piece) => piece.values)];
  const [levels, length] = [times, values].map((arrays) => arrays.reduce((total, array) => total + array.length, 0));
  return {
    t: join(times, new Float64Array(levels)),
    values: join(values, values[0] instanceof Float64Array ? new Float64Array(length) : new Float32Array(length)),
  };
}
