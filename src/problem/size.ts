import { WaveRelaxError } from "../errors.js";
import { workOn } from "../expression/effort.js";
import { linearForm } from "../expression/linear.js";
import { IN_SPACE, IN_TIME, nodesOf, WITH_FIELD, type Expression } from "../expression/tree.js";
import { counted, MOST_SHADER_OPERATIONS } from "./limits.js";
import type { FieldModel, Placed } from "./model.js";

/** Refuses equations whose shaders would take too long to write and compile. */
export function checkShaderSize(fields: readonly FieldModel[]): void {
  const parts = fields.flatMap(({ mass, rate, place, conditions }): Placed[] => [
    { value: mass, place },
    { value: rate, place },
    ...conditions.values(),
  ]);
  const seen = new Set<Expression>();
  let total = 0;
  for (const { value, place } of parts) {
    workOn(place);
    // Discretising collects the terms. This does so once within the limit on effort.
    linearForm(value);
    const fresh = nodesOf(value).filter((node) => !seen.has(node));
    for (const node of fresh) seen.add(node);
    if ((total += operationsIn(fresh)) <= MOST_SHADER_OPERATIONS) continue;
    const message =
      `With definitions and derivatives written out, the equations and conditions may have at most ` +
      `${counted(MOST_SHADER_OPERATIONS)} operations on fields, or on both position and time. Use fewer terms.`;
    throw new WaveRelaxError("too-large", message, place);
  }
}

/** What varies in space alone or in time alone is tabulated on the host. A flux is computed on two faces. */
function operationsIn(nodes: readonly Expression[]): number {
  let count = 0;
  for (const node of nodes) {
    if (node.kind === "flux") count += 2 * operationsIn(nodesOf(node.inner));
    else if (node.kind === "gather") count += 10 + operationsIn(nodesOf(node.inner));
    else if (node.kind === "call" && (node.varies & WITH_FIELD || node.varies === (IN_SPACE | IN_TIME))) count++;
  }
  return count;
}
