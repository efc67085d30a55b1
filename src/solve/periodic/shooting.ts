// Shooting with a coarse-grid Jacobian (Vandewalle 1993, section 4.7). The unknowns are a state x and the period T, and
// the equations are φ(x, T) = x and that x lies in the plane across the orbit at the first state. Diffusion wipes out all
// but the smooth part of a change in x, so the Jacobian needs trials only for the hat functions of a very coarse grid.
// Broyden's updates make up for the rest.
import { dot, largest } from "../../expression/evaluate.js";
import { TIGHTEST_TOLERANCE } from "../../problem/limits.js";
import { range, type GridAxis } from "../../space/grid.js";
import type { Mesh } from "../../space/mesh.js";
import type { Entry, Trials } from "./trial.js";
import { leastSquares, orthonormal, plus } from "./vectors.js";

/** The coarse grid's nodes on each axis, by the number of axes. */
const HATS = [1, 7, 3, 2];
/** The step of the Jacobian's difference quotients, far above the trials' float32 noise, and the tolerance for them. */
const DIFFERENCE = 5e-3;
const ROUGH = 1e-4;
const NOISY = 2e-5;
const RIDGE = 2e-3;
const MOST_STEPS = 60;
/** Steps without progress. */
const PATIENCE = 5;
/** No step changes a value by more than this part of its swing, or the period by more than this angle. */
const LONGEST_STEP = 0.3;
/** A trial that swings less than this part of what the transient did is on its way to a steady state. */
const COLLAPSED = 0.02;

export type Ending = "converged" | "collapsed" | "lost";

/** A point is a state with one more entry: the period's logarithm times 2π, an angle that weighs like a swing. */
type Point = Float64Array;

/** On `"converged"`, the latest trial is the orbit. */
export async function shoot(
  trials: Trials,
  mesh: Mesh,
  start: { state: Float64Array; velocity: Float64Array; period: number },
  tolerance: number,
): Promise<Ending> {
  const size = start.state.length;
  const [across] = orthonormal([start.velocity]);
  const flow = (point: Point, accuracy: number): Promise<Float64Array> =>
    trials.run(point.subarray(0, size), start.period * Math.exp(point[size] / (2 * Math.PI)), accuracy);
  const residualOf = (point: Point, end: Float64Array): Point =>
    point.map((value, i) => (i < size ? end[i] - value : dot(across, plus(point.subarray(0, size), -1, start.state))));

  let point: Point = new Float64Array(size + 1);
  point.set(start.state);
  const end = await flow(point, NOISY);
  const inverse = new BroydenInverse(
    await coarseInverse(orthonormal([across, ...hatsOf(trials.entries, mesh)]), point, end, flow),
  );
  let residual = residualOf(point, end);
  let step = inverse.apply(residual);
  let best = { size: Infinity, count: 0 };
  const finest = Math.max(TIGHTEST_TOLERANCE, tolerance / 30);
  for (let count = 0, damping = 1; count < MOST_STEPS; count++) {
    const length = largest(step);
    const taken = step.map((value) => -value * damping * Math.min(1, LONGEST_STEP / length || 1));
    const next = plus(point, 1, taken);
    // A trial is far more accurate than its step is long. Where float32 gets noisy, it may as well be refined to the end.
    const needed = 1e-2 * largest(residual);
    const accuracy = Math.max(finest, needed < NOISY ? 0 : Math.min(ROUGH, needed));
    const nextResidual = residualOf(next, await flow(next, accuracy));
    if (largest(nextResidual) < 0.8 * best.size) best = { size: largest(nextResidual), count };
    if (count - best.count > PATIENCE) return "lost";
    if (largest(nextResidual) > 1e-3 && largest(nextResidual) > 2 * largest(residual)) {
      damping /= 3;
      continue;
    }
    if ((await trials.swing()) < COLLAPSED) return "collapsed";
    inverse.update(taken, plus(nextResidual, -1, residual));
    [point, residual, damping] = [next, nextResidual, 1];
    step = inverse.apply(residual);
    // Along the period, an error of the state grows as the last step's effect did.
    const growth = Math.max(1, Math.min(1e3, trials.movement / Math.max(largest(taken), 1e-5)));
    if (accuracy === finest && growth * Math.max(largest(step), largest(residual)) < tolerance / 4) return "converged";
  }
  return "lost";
}

/** Solves with the Jacobian that takes the flow of anything outside `basis` as zero. `basis[0]` is across the orbit. */
async function coarseInverse(
  basis: readonly Float64Array[],
  point: Point,
  end: Float64Array,
  flow: (point: Point, accuracy: number) => Promise<Float64Array>,
): Promise<(right: Point) => Point> {
  const size = end.length;
  // The period's column is scaled like the others, whose unit vectors are spread over many nodes.
  const periodUnit = largest(basis[0]);
  const directions = [
    ...basis.map((unit) => Float64Array.from(point, (_, i) => unit[i] ?? 0)),
    point.map((_, i) => (i === size ? periodUnit : 0)),
  ];
  const responses: Float64Array[] = [];
  for (const direction of directions) {
    const step = DIFFERENCE / largest(direction);
    responses.push(plus(await flow(plus(point, step, direction), ROUGH), -1, end).map((change) => change / step));
  }
  // With c the step's coefficients, its state is Σ c·response − right. Projecting that must give c back.
  const columns = responses.map((response, j) =>
    Float64Array.from([...basis.map((unit, i) => Number(i === j) - dot(unit, response)), dot(basis[0], response)]),
  );
  return (right) => {
    const own = right.subarray(0, size);
    const coefficients = leastSquares(
      columns,
      Float64Array.from([...basis.map((unit) => -dot(unit, own)), right[size] + dot(basis[0], own)]),
      RIDGE,
    );
    const state = responses.reduce(
      (total, response, j) => plus(total, coefficients[j], response),
      own.map((value) => -value),
    );
    return right.map((_, i) => (i < size ? state[i] : periodUnit * coefficients[basis.length]));
  };
}

class BroydenInverse {
  private readonly updates: { step: Point; correction: Point }[] = [];

  constructor(private readonly first: (right: Point) => Point) {}

  apply(right: Point): Point {
    return this.updates.reduce(
      (result, { step, correction }) => plus(result, dot(step, result), correction),
      this.first(right),
    );
  }

  /** After `step` has changed the residual by `change`. */
  update(step: Point, change: Point): void {
    const expected = this.apply(change);
    const overlap = dot(step, expected);
    // A step that changed nothing says nothing, and would make the inverse huge.
    if (Math.abs(overlap) > 1e-2 * dot(step, step))
      this.updates.push({ step, correction: plus(step, -1, expected).map((value) => value / overlap) });
  }
}

/** For each field and node of the coarse grid, its hat function, the same at all levels. */
function hatsOf(entries: readonly Entry[], mesh: Mesh): Float64Array[] {
  const { axes } = mesh.grid;
  const count = HATS[axes.length];
  return mesh.free.flatMap((_, field) =>
    range(count ** axes.length).map((hat) => {
      const shapes = axes.map((axis, a) =>
        hatOn(axis, Math.floor(hat / count ** a) % count, count, mesh.valueSides(field) >> (2 * a)),
      );
      return Float64Array.from(entries, (entry) =>
        entry.field === field
          ? shapes.reduce((product, shape, a) => product * shape[mesh.grid.indexOn(a, entry.node)], 1)
          : 0,
      );
    }),
  );
}

/** The two lowest bits of `givenSides` tell which sides give the value, and so need no hat. */
function hatOn({ nodes, cells, periodic }: GridAxis, index: number, count: number, givenSides: number): number[] {
  const [below, above] = periodic ? [0, 1] : [givenSides & 1, (givenSides >> 1) & 1];
  const spacing = cells / (count - 1 + below + above);
  return nodes.map((node) => {
    const distance = Math.abs(node - (index + below) * spacing);
    return Math.max(0, 1 - (periodic ? Math.min(distance, cells - distance) : distance) / spacing);
  });
}
