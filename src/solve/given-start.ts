// The option `start` of a pass.
import { refuseArgument } from "../errors.js";
import type { Model } from "../problem/model.js";
import { fieldIndex, valueCount } from "./levels.js";
import type { PassOptions } from "./options.js";
import { isSane } from "./stopping.js";

export type GivenStart = NonNullable<PassOptions["start"]>;

export function refuseStart(message: string): never {
  refuseArgument(message, "start");
}

export function refuseTime(t: unknown): never {
  refuseStart(`t must lie in the span, and before its end unless the pass is endless, but is ${t}.`);
}

/** A checked frame for each field. It is NaN outside a region, and zero where no user sees it. */
export function startFrames(
  model: Model,
  start: GivenStart,
  isOutside: (entry: number) => boolean = () => false,
): Float64Array[] {
  for (const name of Object.keys(start.fields ?? {})) fieldIndex(model, name);
  const count = valueCount(model, 1);
  return model.fields.map(({ name, isHidden, length = count }) => {
    const given = isHidden ? new Float64Array(count) : start.fields?.[name];
    if (given?.length !== count && given?.length !== length)
      refuseStart(`${name} needs ${length} values, one for each node.`);
    const frame = new Float64Array(count).map((_, i) => (isOutside(i) ? NaN : i < length ? given[i] : 0));
    const bad = frame.findIndex((value, i) => !isOutside(i) && !isSane(value));
    return bad < 0
      ? frame
      : refuseStart(`Entry ${bad} of ${name} is ${given[bad]}. It must be finite, and below 1e30.`);
  });
}
