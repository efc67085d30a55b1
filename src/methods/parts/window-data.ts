// What a window starts from, and the known functions at its stages. All of it is in float64.
import { bind, evaluate, valueAt } from "../../expression/evaluate.js";
import { inPart } from "../../problem/subdomains.js";
import { along } from "../../space/grid.js";
import { weightsOf, type Piece } from "../../space/parts/piece.js";
import { meanStepOf } from "../../time/parts/clock.js";
import type { Coupling, End, Task } from "./coupling.js";
import { endMassOf, impedanceOf } from "./media.js";

/** A part between two windows, by node. */
export interface PartState {
  /** Less the offset. */
  readonly values: Float64Array;
  /** Of the last stage. For a wave, the velocity times the step. */
  readonly increments: Float64Array;
}

export const atRest = ({ count }: Piece): PartState => ({
  values: new Float64Array(count),
  increments: new Float64Array(count),
});

/** Per stage, the values that the outer sides give. One entry serves all stages if they are steady. */
export function givenValues({ piece, clock }: Task): Float64Array[] {
  return inPart(piece.part, () => {
    if (piece.hasSteadySides) return [piece.givenAt(clock.times[0])];
    const rows = Array.from(clock.isWave ? clock.levels : clock.times, (t) => piece.givenAt(t));
    // Nothing is known past the end of the span, and any velocity serves that the next window starts with.
    if (clock.isWave) rows.push(rows[rows.length - 1].map((value, i) => 2 * value - rows[rows.length - 2][i]));
    return rows.slice(1);
  });
}

/** Per table of the part's trees, its value at each row. */
export function timeTables({ piece, clock }: Task): Float64Array[] {
  const bindings = bind(piece.bindings, { t: clock.times });
  return [...piece.trees.ofTime.values()].map((tree) => {
    const values = evaluate(tree, bindings, clock.times.length);
    return clock.times.map((_, row) => valueAt(values, row));
  });
}

/** One value of a trace, from values by node that begin at `first`. */
export function probed(values: ArrayLike<number>, first: number, { probe }: End, rows: number, j: number): number {
  const node = first + Math.floor(probe) * rows + j;
  return probe % 1 ? values[node] + (probe % 1) * (values[node + rows] - values[node]) : values[node];
}

/** The interface waveforms, with a first guess in all outputs: `solver.start`, or else the start held. */
export function firstChannels({ tasks, rows: length }: Coupling, states: readonly PartState[]): Float64Array {
  const { rows } = tasks[0].piece;
  const channels = new Float64Array(length * rows);
  states.forEach(({ values }, p) => {
    const { piece, clock, ends } = tasks[p];
    let given: Float64Array[] | undefined;
    /** Where an outer side meets the interface, the value is known. */
    const knownAt = (node: number): Float64Array | undefined => {
      const index = node % rows === 0 || node % rows === rows - 1 ? piece.givenNodes.indexOf(node) : -1;
      const known = index < 0 ? undefined : (given ??= givenValues(tasks[p]));
      return known && clock.times.map((_, row) => known[Math.max(0, Math.min(row, known.length) - 1)][index]);
    };
    ends.forEach((end, side) => {
      for (let j = 0; end && j < rows; j++) {
        const node = Math.round(end.probe) * rows + j;
        const held = probed(values, 0, end, rows, j);
        const isRobin = end.impedance > 0;
        const stated = knownAt(node) ?? guessOf(piece, end, j, clock.times);
        const guess = stated ?? clock.times.map(() => held);
        const arriving = isRobin && !stated ? arrivalsAt(tasks[p], states[p], side, node) : undefined;
        [guess[0], channels[end.input * rows + j]] = [held, held];
        channels[end.trace * rows + j] = clock.isWave && isRobin ? 0 : held;
        clock.stages.forEach(({ trace: [a, b, c] }, s) => {
          const earlier = s > 0 ? guess[s] - guess[s - 1] : 0;
          const trace = a * (guess[s + 1] - guess[s]) + b * earlier + c * guess[s];
          const { velocity = trace, flux = 0 } = arriving?.(s) ?? {};
          channels[(end.trace + s + 1) * rows + j] = isRobin ? velocity : guess[s + 1];
          channels[(end.flux + s + 1) * rows + j] = flux;
        });
      }
    });
  });
  return channels;
}

/**
 * For a Robin condition: an end's flux and a wave's velocity at a stage, as far as the start tells. A jump in them would
 * ring through the grid. After the first window of a wave in 1D, they follow what is on its way to the end.
 */
function arrivalsAt(
  { piece, clock }: Task,
  state: PartState,
  side: number,
  node: number,
): (stage: number) => { velocity?: number; flux: number } {
  const { x, rows, units } = piece;
  const inward = side ? -rows : rows;
  const links = weightsOf(piece.stencil, along(0, side ? -1 : 1));
  const fluxOf = (cell: number): number => {
    const near = node + cell * inward;
    return (links?.[near] ?? 0) * (state.values[near] - state.values[near + inward]);
  };
  if (!clock.isWave) return () => ({ flux: fluxOf(0) });
  const step = meanStepOf(clock) / units.time;
  const velocityOf = (cell: number): number =>
    (state.increments[node + cell * inward] + state.increments[node + (cell + 1) * inward]) / (2 * step);
  const travels = rows === 1 && clock.levels[0] > piece.part.model.time.levels[0];
  const cellsPerStep = travels ? (step * impedanceOf(piece, side)) / (2 * endMassOf(piece, side)) : 0;
  // A straight line. The wave's true shape would bring the grid's own noise back, and that grows from window to window.
  const far = Math.min(2, x.length - 2);
  const lineOf = (valueOf: (cell: number) => number, stage: number): number =>
    valueOf(0) + ((Math.min(x.length, stage * cellsPerStep) - 0.5) * (valueOf(far) - valueOf(0))) / far;
  return (stage) => ({ velocity: lineOf(velocityOf, stage), flux: lineOf(fluxOf, stage) });
}

function guessOf(piece: Piece, { probe }: End, j: number, t: Float64Array): Float64Array | undefined {
  const { start } = piece.system.model.fields[0];
  if (!start) return undefined;
  const node = Math.round(probe) * piece.rows + j;
  const [x, y] = ["x", "y"].map((axis) => valueAt((piece.bindings.get(axis) ?? 0) as Float64Array | number, node));
  const values = evaluate(start.value, bind(piece.bindings, piece.rows > 1 ? { t, x, y } : { t, x }), t.length);
  return t.map((_, row) => valueAt(values, row) - piece.units.offset);
}
