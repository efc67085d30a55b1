// The times of a result, where they are only found on the way.
import type { Model } from "../problem/model.js";
import { withPeriod, withResultTimes } from "../problem/time.js";
import type { StepRecord } from "../time/record.js";
import type { Saved } from "./backend.js";
import { keptTimes } from "./solution.js";

/** Gives the same objects for as long as nothing changes, since a view asks in every frame. */
export class ResultTimes {
  private solved: Model | undefined;
  private chosen: StepRecord["kept"];
  private kept: { time: Model["time"]; t: Float64Array } | undefined;

  modelWith(model: Model, period: number | undefined, steps: StepRecord | undefined): Model {
    const { solved } = this;
    if (model.time.adaptive) return this.withChosenTimes(model, model.time.adaptive.stops, steps?.kept);
    if (!period) return model;
    return (this.solved = solved?.time.levels.at(-1) === period ? solved : withPeriod(model, period));
  }

  keptIn(model: Model): Float64Array {
    if (this.kept?.time !== model.time) this.kept = { time: model.time, t: keptTimes(model) };
    return this.kept.t;
  }

  private withChosenTimes(model: Model, stops: Float64Array, chosen: StepRecord["kept"]): Model {
    if (this.solved?.parameters === model.parameters && chosen === this.chosen) return this.solved;
    const end = stops[stops.length - 1];
    const earlier = chosen?.times.slice(0, chosen.count).filter((t) => t < end);
    this.chosen = chosen;
    return (this.solved = withResultTimes(model, earlier ? Float64Array.from([...earlier, end]) : stops));
  }
}

/** How many of the kept levels a pass from this state does not yield. */
export function levelsBehind({ time: { kept, adaptive } }: Model, { at, restart = 0, steps }: Saved): number {
  if (at <= restart) return 0;
  if (!adaptive) return kept.filter((level) => level <= at).length;
  return steps?.kept?.count ?? adaptive.stops.filter((t) => t <= (steps?.times[0] ?? -Infinity)).length;
}
