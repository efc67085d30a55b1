import { OUTSIDE } from "../../../shaders/frames.js";
import { frameNodes } from "../../gpu/frames.js";
import type { Model } from "../../problem/model.js";
import { withPeriod } from "../../problem/time.js";
import { range } from "../../space/grid.js";
import { carriedLevels, type TimeWindow } from "../../time/schedule.js";
import type { Frontier } from "../frontier.js";
import type { Observer } from "../observer.js";
import { finishWindow } from "../window.js";
import type { Loop } from "./loop.js";
import { integrate, isBadStart, startFrom, swingsOf, take, type Level } from "./transient.js";

/** A field that hardly swings is measured against this part of its size. */
const LEAST_UNIT = 1e-3;

/** An unknown of a state vector. */
export interface Entry {
  readonly field: number;
  readonly age: number;
  readonly node: number;
}

/**
 * Integrates over one trial period, each time starting the iteration from the waveforms of the trial before.
 * A state is a vector of the unknowns at the levels that the formula needs, in units of each field's swing.
 */
export class Trials {
  readonly entries: readonly Entry[];
  /** Of the latest trial: its window, and how far its waveforms moved, relative to the fields' ranges. */
  window!: TimeWindow;
  movement = Infinity;
  private readonly units: number[];
  /** The node behind each entry of a frame, and an entry of a frame for each node. */
  private readonly nodes: Uint32Array;
  private readonly places: Uint32Array;
  private model: Model;
  private isWarm = false;

  constructor(
    private readonly frontier: Frontier,
    private readonly observer: Observer,
    private readonly loop: Loop,
  ) {
    const { model, mesh, freeNodes } = frontier.workspace.system;
    this.model = model;
    this.units = loop.swings.map((swing, f) => Math.max(swing, LEAST_UNIT * loop.sizes[f]) || 1);
    this.nodes = frameNodes(mesh);
    this.places = new Uint32Array(mesh.grid.count);
    this.nodes.forEach((node, i) => node === OUTSIDE || (this.places[node] = i));
    this.entries = range(model.time.order).flatMap((age) =>
      freeNodes.flatMap((free, field) => Array.from(free, (node) => ({ field, age, node }))),
    );
  }

  /** `levels` are newest first. The last serves for any older ones. */
  stateOf(levels: readonly Level[]): Float64Array {
    return Float64Array.from(
      this.entries,
      ({ field, age, node }) =>
        (levels[age] ?? levels[levels.length - 1])[field][this.places[node]] / this.units[field],
    );
  }

  /** The state after a period. `tolerance` is relative to the fields' ranges. */
  async run(state: Float64Array, period: number, tolerance: number): Promise<Float64Array> {
    const { frontier, observer } = this;
    if (period !== this.model.time.levels.at(-1)) this.model = withPeriod(this.model, period);
    const history = this.historyOf(state);
    const begin = async (): Promise<void> => {
      await frontier.rewind(this.model, history, tolerance);
      // The sides are steady, and their exact values matter to refinement.
      frontier.workspace.loadBoundary(() => 0);
      frontier.precise?.loadBoundary(0);
    };
    await begin();
    const warm =
      this.isWarm &&
      (await finishWindow(frontier, observer, undefined, async () => undefined).catch((error: unknown) => {
        if (!isBadStart(error)) throw error;
      }));
    if (warm) this.window = warm;
    else {
      const transient = integrate(frontier, observer, this.model, history);
      const levels = await take(transient, this.model.time.levels.length - 1).finally(() =>
        transient.return(undefined as never),
      );
      await begin();
      this.window = await finishWindow(
        frontier,
        observer,
        undefined,
        startFrom(levels, frontier.workspace.system.offsets),
      );
    }
    this.isWarm = true;
    this.movement = warm ? (frontier.report.history.at(-1)?.reduce((a, b) => a + b) ?? 0) : Infinity;
    return this.finalState();
  }

  /** Of the latest trial, in units of the transient's. */
  async swing(): Promise<number> {
    return Math.max(...(await swingsOf(this.frontier.workspace)).map((swing, f) => swing / this.units[f]));
  }

  private async finalState(): Promise<Float64Array> {
    const { history = [] } = await this.frontier.capture();
    return Float64Array.from(
      this.entries,
      ({ field, age, node }) => history[field][age * this.nodes.length + this.places[node]] / this.units[field],
    );
  }

  private historyOf(state: Float64Array): Float64Array[] {
    const { length } = this.nodes;
    const history = this.loop.history[0].map((frame) =>
      new Float64Array(carriedLevels(this.model.time) * length).map((_, i) => frame[i % length]),
    );
    this.entries.forEach(
      ({ field, age, node }, i) => (history[field][age * length + this.places[node]] = state[i] * this.units[field]),
    );
    // Both ends of a periodic axis are one node.
    return history.map((frames) =>
      frames.map((value, i) =>
        this.nodes[i % length] === OUTSIDE ? value : frames[i - (i % length) + this.places[this.nodes[i % length]]],
      ),
    );
  }
}
