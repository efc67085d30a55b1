import { BYTES_PER_CHUNK, chunksFor } from "../../../shaders/layout.js";
import {
  productShader,
  STEP_LENGTH,
  substitutionShader,
  THREADS_PER_BLOCK,
  type Matrices,
} from "../../../shaders/memory.js";
import type { ResidualOutput } from "../../../shaders/residual.js";
import type { Shader } from "../../../shaders/template.js";
import { brief, WaveRelaxError } from "../../errors.js";
import { multiply } from "../../expression/simplify.js";
import { IN_TIME, named, type Named } from "../../expression/tree.js";
import { ordersOf } from "../../problem/fractional.js";
import type { Model } from "../../problem/model.js";
import type { Operator } from "../../space/operator.js";
import type { System } from "../../space/system.js";
import { Clock, FLOAT32_RANK, Weights } from "../../time/memory.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { Arena } from "../arena.js";
import { windowMatrices } from "./matrices.js";
import { matrixBytes, memorySolverOf, slotsFor } from "./room.js";

/** A step's own weight multiplies the solution, and the product must stay within float32. */
const LARGEST_WEIGHT = 1e24;

const ownWeight = (f: number): Named => named(`own weight ${f}`, IN_TIME);

/** What the steps of one window remember of each other. All grids share it. */
export class WindowMemory {
  readonly solver: "dense" | "hierarchical";
  readonly clock: Clock;
  /** For each distinct fractional order. */
  readonly orders: readonly Weights[];
  readonly matrices: Matrices;
  readonly buffers: { matrix: GPUBuffer; slots: GPUBuffer };
  private readonly model: Model;
  private readonly ofFields: readonly Weights[];
  private latest: { key: string; floats: Float32Array } | undefined;
  private loaded: Float32Array | undefined;

  constructor(
    private readonly arena: Arena,
    { model, mesh }: System,
    mostSteps: number,
  ) {
    this.model = model;
    this.solver = memorySolverOf(model);
    this.clock = new Clock(model.time);
    this.ofFields = ordersOf(model).map((order) => new Weights(this.clock, order));
    this.checkSteps();
    // By their trees, so that other parameters need no other shader.
    const trees = [...new Set(model.fields.flatMap(({ order }) => order ?? []))];
    this.matrices = model.fields.map(({ order }) => order && trees.indexOf(order));
    this.orders = trees.map((_, matrix) => this.ofFields[this.matrices.indexOf(matrix)]);
    const chunks = chunksFor(mostSteps);
    const threads = THREADS_PER_BLOCK * Math.ceil(mesh.grid.count / THREADS_PER_BLOCK);
    const slots = threads * model.fields.filter(({ order }) => order).length * slotsFor(model, chunks);
    this.buffers = {
      matrix: arena.storage("matrix of the memory", matrixBytes(model, chunks)),
      slots: arena.storage("increments", slots * BYTES_PER_CHUNK),
    };
  }

  /** The operator of a step without the earlier ones. Its formula has the weight 1, and each field's own is in its mass. */
  ownStepOf(operator: Operator): Operator {
    const columns = [STEP_LENGTH, ...operator.masses.map((_, f) => ownWeight(f))];
    const masses = operator.masses.map((mass, f) => multiply(mass, ownWeight(f)));
    return {
      ...operator,
      masses,
      massRows: masses.map((total) => ({ total, links: [] })),
      ofTime: new Map([...operator.ofTime, ...columns.map((column) => [column.name, column] as const)]),
      formula: { ...operator.formula, even: true },
    };
  }

  productShader(operator: Operator, output: ResidualOutput): Shader {
    return productShader(operator, this.matrices, output);
  }

  substitutionShader(operator: Operator, isDeferred = false): Shader {
    return substitutionShader(operator, this.matrices, isDeferred);
  }

  fits(window: TimeWindow): boolean {
    return this.floatsOf(window).byteLength <= this.buffers.matrix.size;
  }

  /** Loads a window's matrix, and gives the columns that `ownStepOf` names, at these of its levels. */
  prepare(window: TimeWindow, levels: Float64Array): Record<string, Float64Array> {
    const floats = this.floatsOf(window);
    if (floats !== this.loaded) this.arena.gpu.write(this.buffers.matrix, (this.loaded = floats));
    const steps = levels.map((level) => window.from + Math.max(1, Math.min(window.steps, level)));
    return Object.fromEntries([
      [STEP_LENGTH.name, steps.map((step) => this.clock.between(step - 1, step))],
      ...this.ofFields.map((weights, f) => [ownWeight(f).name, steps.map((step) => weights.own(step))]),
    ]);
  }

  private floatsOf(window: TimeWindow): Float32Array {
    const key = `${this.model.time.even ? 0 : window.from} ${window.steps}`;
    const rank = this.solver === "dense" ? 0 : FLOAT32_RANK;
    if (this.latest?.key !== key) this.latest = { key, floats: windowMatrices(this.clock, this.orders, window, rank) };
    return this.latest.floats;
  }

  private checkSteps(): void {
    const { time, fields } = this.model;
    let shortest = 1;
    for (let step = 2; !time.even && step < time.levels.length; step++)
      if (this.clock.between(step - 1, step) < this.clock.between(shortest - 1, shortest)) shortest = step;
    const f = this.ofFields.findIndex((weights) => !(weights.own(shortest) < LARGEST_WEIGHT));
    if (f < 0) return;
    const message =
      `Step ${shortest} is ${brief(this.clock.between(shortest - 1, shortest))} of the mean step, too short for float32 ` +
      `in the equation for ${fields[f].name}. Grade the steps less.`;
    throw new WaveRelaxError("precision", message, "time");
  }
}
