// The iteration beyond float32. The host holds the waveforms in float64 and finds their defects, and the GPU solves each
// part for its correction.
import { evaluate, keyOf, valueAt, type Column } from "../../expression/evaluate.js";
import { isHere, nodesOf, sample, type Offset } from "../../expression/tree.js";
import { echoesOf, type End, type Exchange, type Task } from "../../methods/parts/coupling.js";
import type { Program, Reading } from "../../methods/parts/program.js";
import {
  atRest,
  firstChannels,
  givenValues,
  probed,
  timeTables,
  type PartState,
} from "../../methods/parts/window-data.js";
import type { Matrix } from "../../space/parts/piece.js";
import { stepsOf } from "../../time/parts/clock.js";

/** One task's values, [row][node]. */
class PreciseTask {
  readonly values: Float64Array;
  private readonly given: Float64Array[];
  private readonly times: Float64Array[];
  private readonly tables: Map<string, Column>;
  private readonly neighbours = new Map<string, Uint32Array>();

  constructor(
    readonly task: Task,
    private readonly start: PartState,
    private readonly channels: Float64Array,
  ) {
    const { piece, clock } = task;
    this.values = new Float64Array(clock.times.length * piece.count);
    clock.times.forEach((_, row) => this.values.set(start.values, row * piece.count));
    this.given = task.isCorrection ? [] : givenValues(task);
    this.times = timeTables(task);
    this.tables = new Map([...piece.trees.ofSpace].map(([name, tree]) => [name, piece.tabulate(tree)]));
  }

  row(row: number): Float64Array {
    return this.values.subarray(row * this.task.piece.count, (row + 1) * this.task.piece.count);
  }

  /** Takes the values that the sides give, and brings the ends' outputs up to date. Returns the defects. */
  balance(): Float32Array {
    const { channels, task } = this;
    const { rows, count, givenNodes } = task.piece;
    const defects = new Float32Array(this.values.length);
    const isGiven = new Set(givenNodes);
    const ends = task.ends.flatMap((end, side) => (end ? [{ end, first: side * (count - rows) }] : []));
    let p = this.start.increments;
    task.clock.stages.forEach(({ trace: [a, b, c], inverse }, s) => {
      const [u, next] = [this.row(s), this.row(s + 1)];
      const at = (channel: number, j: number): number => (channel + s + 1) * rows + j;
      for (const { end, first } of ends)
        for (let j = 0; j < rows && end.kind === "value"; j++) next[first + j] = channels[at(end.input, j)];
      const given = this.given[Math.min(s, this.given.length - 1)];
      givenNodes.forEach((node, i) => (next[node] = given?.[i] ?? 0));
      const d = next.map((value, node) => value - u[node]);
      const needed = this.neededFlux(s, u, d, p);
      for (const { end, first } of ends) {
        for (let j = 0, node = first; j < rows; j++, node++) {
          const robin = a * d[node] + b * p[node] + c * u[node] + (end.lead ?? 0) * inverse * (d[node] - p[node]);
          const trace = end.impedance > 0 ? robin : probed(next, 0, end, rows, j);
          const inflow = channels[at(end.input, j)] - end.impedance * (trace + this.echo(end, s + 1, j));
          const flux = end.kind === "value" ? needed[node] : inflow;
          [channels[at(end.trace, j)], channels[at(end.flux, j)]] = [trace, isGiven.has(node) ? 0 : flux];
          needed[node] -= flux;
        }
      }
      for (let node = 0; node < count; node++) defects[(s + 1) * count + node] = -needed[node];
      for (const node of givenNodes) defects[(s + 1) * count + node] = 0;
      p = d;
    });
    return defects;
  }

  private echo(end: End, row: number, j: number): number {
    const { rows } = this.task.piece;
    return echoesOf(end, row).reduce(
      (sum, [at, weight]) => sum + weight * this.channels[(end.trace + at) * rows + j],
      0,
    );
  }

  private neededFlux(s: number, u: Float64Array, d: Float64Array, p: Float64Array): Float64Array {
    const { piece, clock, isCorrection } = this.task;
    const { inverse, carry, damping, weights } = clock.stages[s];
    const needed = new Float64Array(piece.count);
    const add = (matrix: Matrix, ofU: number, ofD: number, ofP: number): void => {
      for (const { offset, weights: entries } of matrix) {
        const [others, own] = [this.neighboursAt(offset), isHere(offset) ? 0 : 1];
        for (let node = 0; node < needed.length; node++) {
          const other = others[node];
          needed[node] +=
            entries[node] *
            (ofU * (u[other] - own * u[node]) + ofD * (d[other] - own * d[node]) + ofP * (p[other] - own * p[node]));
        }
      }
    };
    add(piece.mass, 0, inverse, -inverse * carry);
    add(piece.damping, 0, ...damping);
    add(piece.stencil, -1, -weights[0], weights[2]);
    const trees = piece.hasTrees ? piece.trees.mixed.slice(0, isCorrection ? 1 : 2) : [];
    weights.forEach((weight, back) => {
      if (weight === 0 || trees.length === 0) return;
      const state = u.map((value, node) => value + (back === 0 ? d[node] : back === 2 ? -p[node] : 0));
      const bindings = new Map(this.tables);
      [...piece.trees.ofTime.keys()].forEach((name, k) => bindings.set(name, this.times[k][s + 1 - back]));
      for (const leaf of nodesOf(...trees)) {
        if (leaf.kind !== "sample") continue;
        const others = this.neighboursAt(leaf.offset);
        bindings.set(keyOf(leaf), leaf === sample(0) ? state : state.map((value, node) => state[others[node]] - value));
      }
      for (const tree of trees) {
        const values = evaluate(tree, bindings, piece.count);
        for (let node = 0; node < needed.length; node++)
          needed[node] -= weight * piece.weights[node] * valueAt(values, node);
      }
    });
    return needed;
  }

  private neighboursAt(offset: Offset): Uint32Array {
    const { piece } = this.task;
    const nodes =
      this.neighbours.get(`${offset}`) ?? new Uint32Array(piece.count).map((_, node) => piece.neighbour(node, offset));
    this.neighbours.set(`${offset}`, nodes);
    return nodes;
  }
}

export class PreciseIteration {
  /** How many times the GPU has solved for a correction. */
  rounds = 0;
  private readonly channels: Float64Array;
  private readonly tasks: Map<Task, PreciseTask>;

  /** Each solve of a part gets `corrections`. One will do if the iteration goes on until nothing moves. */
  constructor(
    private readonly program: Program,
    private readonly corrections: number,
  ) {
    const { coupling, start } = program;
    this.channels = firstChannels(coupling, start);
    this.tasks = new Map(
      coupling.tasks.map((task, p) => [task, new PreciseTask(task, start[p] ?? atRest(task.piece), this.channels)]),
    );
    this.exchange(coupling.opening);
  }

  /** Goes on from an iterate in float32: its interface waveforms, and each part's rows. */
  adopt(channels: Float32Array, parts: readonly Float32Array[]): void {
    const { tasks } = this.program.coupling;
    parts.forEach((values, p) => this.rowsOf(p).set(values.subarray(tasks[p].piece.count), tasks[p].piece.count));
    for (const { ends, piece, clock } of tasks) {
      for (const end of ends) {
        const [first, last] = [1, clock.times.length].map((row) => ((end?.input ?? 0) + row) * piece.rows);
        if (end) this.channels.set(channels.subarray(first, last), first);
      }
    }
  }

  rowsOf(part: number): Float64Array {
    return (this.tasks.get(this.program.coupling.tasks[part]) as PreciseTask).values;
  }

  async iterate(): Promise<Reading> {
    let [movement, least, most] = [0, Infinity, -Infinity];
    for (const phase of this.program.coupling.phases) {
      const tasks = phase.tasks.map((task) => this.tasks.get(task) as PreciseTask);
      const before = tasks.map(({ values }) => values.slice());
      for (let round = 0; round < this.corrections && tasks.length > 0; round++, this.rounds++) {
        const changes = await this.program.correct(
          phase.tasks,
          tasks.map((task) => task.balance()),
        );
        tasks.forEach(({ values }, i) => changes[i].forEach((change, at) => (values[at] += change)));
      }
      tasks.forEach((task, i) => {
        task.balance();
        for (let at = 0; at < task.values.length && !task.task.isCorrection; at++) {
          movement = Math.max(movement, Math.abs(task.values[at] - before[i][at]));
          least = Math.min(least, task.values[at]);
          most = Math.max(most, task.values[at]);
        }
      });
      movement = Math.max(movement, this.exchange(phase.exchanges));
    }
    return { movement, least, most };
  }

  endStates(): PartState[] {
    return [...this.tasks.values()].slice(0, this.program.start.length).map((own) => {
      const { clock } = own.task;
      const [before, last] = [own.row(clock.stages.length - 1), own.row(clock.stages.length)];
      return {
        values: own.row(stepsOf(clock) * clock.stagesPerStep).slice(),
        increments: last.map((value, node) => value - before[node]),
      };
    });
  }

  private exchange(exchanges: readonly Exchange[]): number {
    const { channels } = this;
    const { rows } = this.program.coupling.tasks[0].piece;
    let movement = 0;
    for (const { goal, blend, theta, gain } of exchanges) {
      for (let j = 0; j < rows; j++) {
        const gap =
          blend.reduce((sum, [row, weight]) => sum + weight * channels[row * rows + j], 0) - channels[goal * rows + j];
        channels[goal * rows + j] += theta * gap;
        movement = Math.max(movement, Math.abs(gain * gap));
      }
    }
    return movement;
  }
}
