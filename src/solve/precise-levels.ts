import { OUTSIDE } from "../../shaders/frames.js";
import { bind, evaluate, valueAt, type Column } from "../expression/evaluate.js";
import { frameNodes, valuesByNode } from "../gpu/frames.js";
import type { Remembered } from "../gpu/memory/past-memory.js";
import { SADDLE } from "../space/checks.js";
import { range } from "../space/grid.js";
import { Rates, rateTrees } from "../space/rates.js";
import type { System } from "../space/system.js";
import { Recall } from "../time/recall.js";
import { RecalledValues } from "../time/recalled-values.js";
import { carriedLevels, initialSideTime, initialTime, type TimeWindow } from "../time/schedule.js";
import type { PreciseMemory } from "./precise-memory.js";

/** Each field's stored values, by node. */
type State = Float64Array[];

/** A window and its history in float64, on the host. */
export class PreciseLevels {
  /** Newest first: entry j is level -j. */
  private history: State[];
  /** Entry n is level n + 1. */
  private window: State[] = [];
  private system!: System;
  private rates!: Rates;
  private recalled: readonly RecalledValues[] = [];
  private readonly frame: Uint32Array;

  /** `history` has each field's frames, newest first. Without it, the history is that of the initial values. */
  constructor(
    system: System,
    history?: readonly ArrayLike<number>[],
    private memory?: PreciseMemory,
  ) {
    const { time } = system.model;
    this.use(system);
    this.frame = frameNodes(system.mesh);
    const initial = system.initialValues();
    this.history = range(carriedLevels(time)).map((age) =>
      history
        ? history.map((frames) => valuesByNode(system.mesh, frames, age))
        : this.system.stateWith(initialSideTime(time, -age), initial, initialTime(time, -age)),
    );
  }

  /** Gives all of the history the boundary values of one time. */
  loadBoundary(t: number): void {
    const boundary = this.system.boundaryValues();
    for (const state of this.history) for (const data of boundary) this.system.fill(state, data, t);
  }

  /** Goes on with other parameters or offsets. */
  use(system: System): void {
    system.offsets.forEach((offset, f) => {
      const shift = (this.system?.offsets[f] ?? offset) - offset;
      const { inside } = system.mesh.geometry;
      if (shift !== 0)
        this.history = this.history.map((state) =>
          state.with(
            f,
            state[f].map((value, node) => (inside[node] ? value + shift : 0)),
          ),
        );
    });
    this.system = system;
    this.rates = new Rates(system, rateTrees(system, true));
    this.recalled = (system.model.delays ?? []).map(
      (term) => new RecalledValues(new Recall(system.model, term), system.mesh),
    );
  }

  /** Starts a window with its boundary values, and zero at the unknowns. */
  begin(window: TimeWindow): void {
    this.window = range(window.steps).map((n) => this.system.stateWith(window.dataTimeOf(n + 1)));
  }

  /** Makes these levels, newest first, the history. */
  carry(levels: readonly number[]): void {
    this.memory = this.memoryAfterWindow();
    this.history = levels.map((level) => this.level(level));
    this.window = [];
  }

  /** What fractional derivatives remember at level 0, or at the end of the window. */
  savedMemory(isFinished: boolean): Remembered<Float64Array> | undefined {
    return (isFinished ? this.memoryAfterWindow() : this.memory)?.saved;
  }

  /** Changes a field's unknowns by (frames − base) / scale, and returns the largest change. */
  correct(field: number, frames: Float32Array, base: Float32Array | undefined, scale: number): number {
    const { free } = this.system.mesh;
    // The far end of a periodic axis repeats a node, which must change only once.
    const seen = new Uint8Array(free[field].length);
    const entries = range(this.frame.length).filter((i) => free[field][this.frame[i]] && !seen[this.frame[i]]++);
    let largest = 0;
    this.window.forEach((state, n) => {
      for (const i of entries) {
        const at = n * this.frame.length + i;
        const change = (frames[at] - (base?.[at] ?? 0)) / scale;
        state[field][this.frame[i]] += change;
        largest = Math.max(largest, Math.abs(change));
      }
    });
    if (this.system.model.saddle) SADDLE.now.saddleOf(this.system).centre(this.window, field);
    return largest;
  }

  /** Writes levels of a field as frames, plus an offset. */
  toFrames(field: number, levels: readonly number[], into: Float32Array | Float64Array, offset = 0): void {
    levels.forEach((level, n) => {
      const values = this.level(level)[field];
      this.frame.forEach(
        (node, i) => (into[n * this.frame.length + i] = node === OUTSIDE ? NaN : values[node] + offset),
      );
    });
  }

  /** Writes `scale` × the residual of the discrete equations, as frames per field. It yields after each level. */
  *residuals(window: TimeWindow, scale: number, into: readonly Float32Array[]): Generator<void> {
    const { stencils, mesh } = this.system;
    const { rateWeights } = window;
    const ratesAt = (level: number): Column[] =>
      this.rates.at(
        this.level(level),
        window.dataTimeOf(level),
        this.recalled.map((term) => term.at(window, level, (other) => this.level(other))),
      );
    // Newest first. A launch has no weight for its oldest level, at which F may not be defined.
    const rates = rateWeights.slice(1).map((_, age) => ratesAt(window.stretch.isLaunch ? 0 : -age));
    const derivatives = this.memory?.derivatives(this.system, window.steps, (level) => this.level(level));
    for (let level = 1; level <= window.steps; level++) {
      rates.unshift(ratesAt(level));
      const withMemory = derivatives?.next().value;
      const weights = withMemory ? [] : window.weightsOf(level);
      stencils.forEach((_, f) => {
        const change = withMemory?.[f] ?? new Float64Array(mesh.grid.count);
        weights.forEach((weight, age) => {
          const [newer, older] = [this.level(level - age)[f], this.level(level - age - 1)[f]];
          for (let node = 0; node < change.length; node++) change[node] += weight * (newer[node] - older[node]);
        });
        const inertia = this.rates.timesMass(f, change);
        this.frame.forEach((node, i) => {
          let residual = 0;
          if (mesh.free[f][node]) {
            for (let j = 0; j < rateWeights.length; j++) residual += rateWeights[j] * valueAt(rates[j][f], node);
            residual -= inertia[node];
          }
          into[f][(level - 1) * this.frame.length + i] = scale * residual;
        });
      });
      rates.pop();
      yield;
    }
  }

  /** Per field with an exact solution, the largest error at those of the window's levels that are the problem's own. */
  errors(window: TimeWindow): Map<number, number> {
    const { model, mesh, offsets } = this.system;
    const errors = new Map<number, number>();
    model.fields.forEach(({ exact }, f) => {
      for (let level = 1; exact && level <= window.steps; level++) {
        if ((window.from + level) % window.stretch.split !== 0) continue;
        const values = evaluate(exact.value, bind(mesh.geometry, { t: window.dataTimeOf(level) }), mesh.grid.count);
        const largest = (most: number, value: number, node: number): number =>
          mesh.geometry.inside[node] ? Math.max(most, Math.abs(value + offsets[f] - valueAt(values, node))) : most;
        errors.set(f, this.level(level)[f].reduce(largest, errors.get(f) ?? 0));
      }
    });
    return errors;
  }

  private memoryAfterWindow(): PreciseMemory | undefined {
    return this.memory?.after(this.window.length, (level) => this.level(level));
  }

  private level(level: number): State {
    const { length } = this.window;
    if (length > 0 && this.system.model.time.period === "known") return this.window[(level - 1 + 8 * length) % length];
    return level > 0 ? this.window[level - 1] : this.history[-level];
  }
}
