// The checks that a plain problem does not need.
import { WaveRelaxError } from "../errors.js";
import { partialDerivative } from "../expression/derivative.js";
import { valueAt } from "../expression/evaluate.js";
import { add, apply, divide, multiply, subtract, sum } from "../expression/simplify.js";
import { constant, field, type Expression } from "../expression/tree.js";
import { sideName, type AxisModel, type Model } from "../problem/model.js";
import { armMeasure, type Arm } from "./geometry.js";
import { hasTriangles, shortestStep, stepOf } from "./grid.js";
import { armsOf, conditionOn, nodesWhere } from "./mesh.js";
import { nodeOnSide } from "./side-nodes.js";
import type { System } from "./system.js";
import { transportOf } from "./transport.js";

export function checkPartsHaveNodes(systems: readonly System[]): void {
  const found = new Map<string, boolean>();
  for (const { model, mesh } of systems)
    armsOf(model).forEach((arm, bit) => {
      for (const { value, place } of model.fields.flatMap((_, f) => conditionOn(model, f, arm)?.parts ?? []))
        found.set(place, found.get(place) || nodeOnSide(mesh, bit, value) !== undefined);
    });
  const [{ model }] = systems;
  const [place] = [...found].find(([, isFound]) => !isFound) ?? [];
  if (
    place &&
    !model.fields.some(({ conditions }) => conditions.get("region")?.parts?.some((own) => own.place === place))
  )
    throw new WaveRelaxError(
      "invalid-problem",
      "No node of the side lies in this part. Check it, or use more cells.",
      place,
    );
}

/** Collocation is unstable unless a value is given just where the flow comes in. */
export function checkInflow(system: System, index: number, arm: Arm, bit: number): void {
  const { model, mesh } = system;
  const equation = model.fields[index];
  const axis = model.axes[arm.axis].name;
  const { drift, conservedDrift } = transportOf(equation, axis);
  const inflow = system.estimate(divide(sum([drift, conservedDrift]), equation.mass), mesh);
  const onSide = [...nodesWhere(mesh.grid.count, (node) => mesh.sides[node] & (1 << bit))].map(
    (node) => arm.sign * valueAt(inflow, node),
  );
  const [side, { name }] = [sideName(axis, arm.sign), equation];
  const isGiven = conditionOn(model, index, arm)?.kind === "value";
  if (!isGiven && onSide.some((speed) => speed > 0))
    throw new WaveRelaxError(
      "missing-boundary",
      `${name} flows in through ${side}, so it needs a value there, such as "${name} = 0".`,
      "boundary",
    );
  if (isGiven && onSide.every((speed) => speed < 0))
    throw new WaveRelaxError(
      "invalid-problem",
      `${name} flows out through ${side}, so collocation takes no value there.`,
      "boundary",
    );
}

/** Gershgorin's bound is all but exact for a Laplacian. */
export function checkShortSteps(system: System, index: number, { time, fields, axes, space }: Model): void {
  const { mass, rate, name } = fields[index];
  const diffusivities = axes.map((axis) => transportOf(fields[index], axis.name).diffusion);
  const sharpest = (axis: AxisModel, a: number): Expression =>
    axis.positions
      ? [-1, 1].reduce((rest: Expression, sign) => divide(rest, armMeasure("spacing", { axis: a, sign })), constant(4))
      : constant(4 / stepOf(axis) ** 2);
  const fastest = space.element
    ? fastestDiffusion(system.model, diffusivities)
    : sum(axes.map((axis, a) => multiply(sharpest(axis, a), diffusivities[a])));
  const stiffness = system.estimate(divide(subtract(fastest, partialDerivative(rate, field(name))), mass), system.mesh);
  const largest = system.freeNodes[index].reduce((most, node) => Math.max(most, valueAt(stiffness, node) || 0), 0);
  const excess = time.meanStep * Math.sqrt(largest * (1 / 4 - time.rateWeights[0]));
  if (excess <= 1 + 1e-9) return;
  const isOnlyBound = hasTriangles(system.model) || axes.some(({ positions }) => positions);
  const steps = Math.ceil((time.levels.length - 1) * excess - 1e-9);
  throw new WaveRelaxError(
    "invalid-problem",
    `"${time.scheme}" ${isOnlyBound ? "may be" : "is"} unstable with so long a step. Take ${steps} steps or more, or use "trapezoidal".`,
    "time.steps",
  );
}

/** The fastest rate of diffusion on one element, given the diffusivity along each axis. No grid of them has a faster one. */
function fastestDiffusion(model: Model, diffusivities: readonly Expression[]): Expression {
  const steps = model.axes.map(shortestStep);
  const rates = diffusivities.map((value, a) => multiply(constant(12 / steps[a] ** 2), value));
  if (!hasTriangles(model)) return sum(rates);
  // The larger eigenvalue of a 2 × 2 matrix: the sum of the outer products of the hat functions' gradients, times those.
  const lean = ((model.axes[1].shear ?? 0) * steps[1]) / steps[0];
  const mean = add(rates[0], multiply(constant(1 + lean + lean ** 2), rates[1]));
  const gap = subtract(multiply(mean, mean), multiply(constant(3), multiply(rates[0], rates[1])));
  return sum([mean, apply("sqrt", apply("abs", gap)), ...rates.slice(2)]);
}
