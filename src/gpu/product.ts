import { addresser, ADDS, ENTRY_WORDS, MOVES, productShader, ROW_WORDS } from "../../shaders/product.js";
import { rowsOf, type Matrix } from "../problem/matrix.js";
import type { Waveform } from "./arena.js";
import type { Dispatch } from "./gpu.js";
import type { Level } from "./level.js";

/** A vector of functions of time. By default, entry i is node i of the waveform's first field. */
export interface Spread {
  readonly waveform: Waveform;
  readonly fields?: ArrayLike<number>;
  readonly nodes?: ArrayLike<number>;
}

export interface ProductOptions {
  readonly adds?: boolean;
  /** The filter in time that the product passes through. */
  readonly taps?: GPUBuffer;
}

/** Prepares goal = matrix·source. What is added to the iterate of `finest` counts as movement. */
export function multiplication(
  finest: Level,
  goal: Spread,
  matrix: Matrix,
  source: Spread,
  { adds = false, taps }: ProductOptions = {},
): Dispatch {
  const { arena, mesh, u } = finest;
  const [goalAt, sourceAt] = [goal, source].map(({ waveform, fields, nodes }) => {
    const addressOf = addresser(waveform.layout);
    return (i: number): number => addressOf(fields?.[i] ?? 0, nodes?.[i] ?? i);
  });
  const [count, { starts, columns, weights }] = [rowsOf(matrix), matrix];
  const entries = ROW_WORDS * count + 1;
  const words = new Uint32Array(entries + ENTRY_WORDS * columns.length);
  const floats = new Float32Array(words.buffer);
  for (let row = 0; row <= count; row++) words[ROW_WORDS * row] = entries + ENTRY_WORDS * starts[row];
  for (let row = 0; row < count; row++) {
    words[ROW_WORDS * row + 1] = goalAt(row);
    words[ROW_WORDS * row + 2] = (goal.fields?.[row] ?? 0) * mesh.grid.count + (goal.nodes?.[row] ?? row);
  }
  for (let k = 0; k < columns.length; k++) {
    words[entries + ENTRY_WORDS * k] = sourceAt(columns[k]);
    floats[entries + ENTRY_WORDS * k + 1] = weights[k];
  }
  return finest.dispatch(productShader(taps !== undefined), {
    nodes: { grid: mesh.grid, buffer: arena.upload("matrix", words), first: 0, count },
    waveforms: { source: source.waveform, goal: goal.waveform },
    buffers: taps && { taps },
    option: (adds ? ADDS : 0) | (goal.waveform === u ? MOVES : 0),
  });
}
