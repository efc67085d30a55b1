// What a window starts from, and the known functions at its stages. All of it is in float64.
import { bind, evaluate, valueAt } from "../../expression/evaluate.js";
import { inPart } from "../../problem/subdomains.js";
import type { Piece } from "../../space/parts/piece.js";
import type { Coupling, End, Task } from "./coupling.js";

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

/** The interface waveforms, with the first guess in all traces: `solver.start`, or else the values held. */
export function firstChannels({ tasks, rows: length }: Coupling, states: readonly PartState[]): Float64Array {
  const { rows } = tasks[0].piece;
  const channels = new Float64Array(length * rows);
  states.forEach(({ values }, p) => {
    const { piece, clock, ends } = tasks[p];
    let given: Float64Array[] | undefined;
    for (const end of ends) {
      if (!end) continue;
      // Where an outer side meets the interface, the value is known.
      const knownAt = (j: number): Float64Array | undefined => {
        const index = j === 0 || j === rows - 1 ? piece.givenNodes.indexOf(Math.round(end.probe) * rows + j) : -1;
        const values = index < 0 ? undefined : (given ??= givenValues(tasks[p]));
        return values && clock.times.map((_, row) => values[Math.max(0, Math.min(row, values.length) - 1)][index]);
      };
      const isVelocity = clock.isWave && end.impedance > 0;
      for (let j = 0; j < rows; j++) {
        const held = probed(values, 0, end, rows, j);
        const guess = knownAt(j) ?? guessOf(piece, end, j, clock.times) ?? clock.times.map(() => held);
        [guess[0], channels[end.input * rows + j]] = [held, held];
        channels[end.trace * rows + j] = isVelocity ? 0 : held;
        clock.stages.forEach(({ trace: [a, b, c] }, s) => {
          const earlier = s > 0 ? guess[s] - guess[s - 1] : 0;
          const trace = a * (guess[s + 1] - guess[s]) + b * earlier + c * guess[s];
          channels[(end.trace + s + 1) * rows + j] = end.impedance > 0 ? trace : guess[s + 1];
        });
      }
    }
  });
  return channels;
}

function guessOf(piece: Piece, { probe }: End, j: number, t: Float64Array): Float64Array | undefined {
  const { start } = piece.system.model.fields[0];
  if (!start) return undefined;
  const node = Math.round(probe) * piece.rows + j;
  const [x, y] = ["x", "y"].map((axis) => valueAt((piece.bindings.get(axis) ?? 0) as Float64Array | number, node));
  const values = evaluate(start.value, bind(piece.bindings, piece.rows > 1 ? { t, x, y } : { t, x }), t.length);
  return t.map((_, row) => valueAt(values, row) - piece.units.offset);
}
