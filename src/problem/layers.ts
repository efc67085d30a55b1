// Conditions on parts of a side. All that one field has on one side becomes a single condition.
import { WaveRelaxError } from "../errors.js";
import { choose } from "../expression/simplify.js";
import { ONE, ZERO, type Expression } from "../expression/tree.js";
import type { Condition, Placed } from "./model.js";

/** A condition as it was written: on the whole side, or on a part. */
export interface Layer extends Condition {
  readonly part?: Placed;
}

/** At each node, the first layer that holds there counts. The very first is on a part. */
export function joinLayers(all: readonly Layer[]): Condition {
  const whole = all.findIndex(({ part }) => !part);
  const layers = whole < 0 ? all : all.slice(0, whole + 1);
  const byPart = (valueOf: (layer: Layer) => Expression): Expression =>
    layers.reduceRight((rest: Expression, layer) => choose(layer.part?.value ?? ONE, valueOf(layer), rest), ZERO);
  const fluxes = layers.filter(({ kind }) => kind === "flux");
  const odd = fluxes.find(({ potential }) => potential !== fluxes[0].potential);
  if (odd) {
    const message = `${fluxes[0].place} gives another kind of flux on this side. Write both with dn(), or both with the same sg().`;
    throw new WaveRelaxError("unsupported", message, odd.place);
  }
  const kind = fluxes.length === 0 && whole > 0 ? "value" : "flux";
  return {
    kind,
    value: byPart(({ value }) => value),
    place: layers[0].place,
    parts: layers.flatMap(({ part }) => part ?? []),
    potential: fluxes[0]?.potential,
    ...(kind === "flux" &&
      fluxes.length < layers.length && { given: byPart((own) => (own.kind === "value" ? ONE : ZERO)) }),
    ...(whole < 0 && { covered: byPart(() => ONE) }),
  };
}
