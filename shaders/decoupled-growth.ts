// Follows how a cell magnifies the errors of its steps: they go through the linearised formula, with Newton's factors.
import { SENSITIVE } from "./own-steps.js";
import { wgsl } from "./template.js";

/** Per field: the estimate of the global error, and its last increment. */
export const GROWTH_VALUES = ["stray", "strayRise"];

/**
 * After an accepted step. Where the equations have no t, a shift in time neither grows nor shrinks, however sharp a jump
 * makes it look. The linearised formula would not keep that, so this part of the error goes into `lateness`.
 */
export function growthOf(fields: readonly number[], isDriven: boolean): string {
  const each = (line: (i: number) => string): string[] => fields.map(line);
  const dot = (a: string, b: string): string =>
    each((i) => `(${a}${i} * weight${i}) * (${b}${i} * weight${i})`).join(" + ");
  return wgsl`
    ${each(
      (i) => `strayRise${i} = carried${i} - stray${i} + select(0.0, beta * constant, depth > 0u) * missed${i};
        stray${i} += strayRise${i};
        let flow${i} = (z${i} - known${i}) / beta;`,
    )}
    #if ${!isDriven}
    // A flow within some tolerances of rest may be mere rounding.
    let shift = (${dot("stray", "flow")}) / (1e3 + ${dot("flow", "flow")});
    lateness += shift * h;
    ${each((i) => `stray${i} -= shift * flow${i}; strayRise${i} -= 2.0 * shift * (flow${i} - z${i});`)}
    #endif
    // What has grown this far has no meaning left, and so cannot shrink again.
    var excessBits = select(0u, INSANE, excess > 1e15);
    let steps = lateness / h;
    ${each(
      (i) =>
        `excessBits = max(excessBits, sizeBits((stray${i} + steps * flow${i}) / (least${i} + asked * abs(value${i}))));`,
    )}
    excess = bitcast<f32>(min(excessBits, INSANE));
    if (excess <= ${SENSITIVE}.0) { reliableUntil = t; }`;
}
