import { carryShader } from "../../shaders/carry.js";
import { evaluateShader, type DataKind } from "../../shaders/evaluate.js";
import { chunksFor, LEVELS_PER_CHUNK } from "../../shaders/layout.js";
import { separate } from "../expression/separate.js";
import { apply } from "../expression/simplify.js";
import { ONE, variable, ZERO, type Expression } from "../expression/tree.js";
import { Arena, type Waveform } from "../gpu/arena.js";
import { DataWriter } from "../gpu/data-writer.js";
import { Frames } from "../gpu/frames.js";
import type { Dispatch, Gpu } from "../gpu/gpu.js";
import { Level, LoadedOperator } from "../gpu/level.js";
import type { PastMemory } from "../gpu/memory/past-memory.js";
import { Meter } from "../gpu/meter.js";
import { columnLevels } from "../gpu/tables.js";
import type { WindowState } from "../gpu/window-state.js";
import type { Krylov } from "../methods/krylov.js";
import { relaxationFor } from "../methods/registry.js";
import type { Relaxation } from "../methods/relaxation.js";
import { exponentialRate, isFractional } from "../problem/fractional.js";
import { range } from "../space/grid.js";
import { onDemand, withParts } from "../on-demand.js";
import { slowestDecay } from "../space/growth.js";
import { nodesWhere } from "../space/mesh.js";
import { operatorOf } from "../space/operator.js";
import type { Reactions } from "../space/reactions.js";
import type { NodeData, System } from "../space/system.js";
import { carriedLevels, initialSideTime, initialTime, type TimeWindow } from "../time/schedule.js";
import type { Gauge } from "./iterate.js";
import { startByShortcut, type ShortStart } from "./shortcut.js";

const KRYLOV = onDemand(() => import("../methods/krylov.js"));
const MEMORY = onDemand(() => import("../gpu/memory/past-memory.js"));
const REACTIONS = onDemand(() => import("../space/reactions.js"));
const STIFFNESS = onDemand(() => import("../../shaders/stiffness.js"));

/** The part of the tolerance that evaluating sources and boundary values in float32 may use. */
const DATA_SHARE = 0.25;
/** A periodic problem divides rounding errors by its decay over a period. This allows for many units in the last place. */
const SAFE_ROUNDING = 2e-6;
const TAIL_EXPONENT = 4;
/** In cycles: what a shortcut saves, times the chance that it opens. */
const SHORTCUT_SAVING = 1 / 16;
/** In mean steps. The inverse of a shorter one, as steep grading brings, could overflow float32. */
const SHORTEST_DURATION = 1e-30;

/** All GPU work for one set of parameter values, prepared once and run for window after window. */
export class Workspace {
  readonly finest: Level;
  readonly relaxation: Relaxation;
  /** The most steps that suit the method, and over which an unstable tail grows by no more than a factor e. */
  readonly longestWindow: number;
  /** Over the span, it grows enough to matter. */
  readonly hasGrowingTail: boolean;
  /** Of a problem with a known period: its decay is known, and fast enough. */
  readonly isWellConditioned: boolean;
  /** A formula for dtt takes the rounding between two levels for a velocity. This is how much that grows over the span. */
  readonly roundingGrowth: number;
  readonly reactions: Reactions | undefined;
  /** Of a problem with fractional derivatives. */
  readonly memory: PastMemory | undefined;
  readonly meter: Meter;
  readonly frames: Frames;
  /** What a probe of the method has measured. */
  probe: { factor: number; needsRefinement: boolean } | undefined;
  private randomErrors: DataWriter[] | undefined;
  private krylov: Krylov | undefined;
  private readonly arena: Arena;
  /** Sources and boundary values. */
  private readonly given: readonly DataWriter[];
  private readonly initial: readonly DataWriter[];
  private readonly boundary: readonly DataWriter[];
  private readonly starts: readonly DataWriter[];
  private readonly exact: readonly { writer: DataWriter; comparison: Dispatch }[];
  private readonly hold: readonly Dispatch[];
  private readonly carrying: { request: GPUBuffer; dispatch: Dispatch };
  private applyOperator: readonly Dispatch[] = [];
  private readonly measureStiffness: readonly Dispatch[];
  private readonly integrateResidual: readonly Dispatch[];

  /** Takes over `arena`. */
  private constructor(
    arena: Arena,
    readonly system: System,
    readonly state: WindowState,
  ) {
    this.arena = arena;
    // A saddle-point system is known to be linear and stable.
    this.reactions =
      !system.model.saddle && system.equations.some(({ rest }) => rest !== ZERO)
        ? new REACTIONS.now.Reactions(system)
        : undefined;
    const { model, mesh, stencils, equations } = system;
    const { u, rhs, owed, mostSteps } = state;
    const within = isFractional(model) ? new MEMORY.now.WindowMemory(arena, system, mostSteps) : undefined;
    const operator = new LoadedOperator(
      arena,
      operatorOf(model, equations, false, mesh.couplings),
      mesh.geometry,
      mostSteps,
      within,
    );
    const finest = (this.finest = new Level(arena, state, { mesh, stencils, operator, u, rhs, isFinest: true }));
    this.memory = within && new MEMORY.now.PastMemory(finest, system, within);
    this.relaxation = relaxationFor({ system, finest, shared: state, mostSteps });
    const { takesOwnSteps } = this.relaxation;
    if (model.settings.acceleration?.name === "krylov") this.accelerated();
    const tailWindow =
      model.settings.isChecked && !model.time.period && !model.time.isSecondOrder
        ? Math.max(1, Math.floor(1 / exponentialRate(model, this.reactions?.tailGrowthRate() ?? 0)))
        : Infinity;
    this.longestWindow = Math.min(tailWindow, this.relaxation.longestWindow ?? Infinity);
    this.hasGrowingTail = model.time.levels.length > TAIL_EXPONENT * tailWindow;
    const steps = model.time.levels.length - 1;
    this.roundingGrowth = model.time.isSecondOrder
      ? Math.min(steps, slowestDecay(system) ** -0.5) * Math.sqrt(steps / 8)
      : 1;
    this.isWellConditioned =
      model.time.period === "known" && mostSteps * slowestDecay(system) > SAFE_ROUNDING / model.settings.tolerance;
    this.meter = new Meter(finest);
    this.frames = new Frames(finest, mostSteps + carriedLevels(model.time));
    if (model.settings.refinedTolerance) this.prepareRefinement();
    this.measureStiffness =
      system.isLinear || model.time.period || takesOwnSteps
        ? []
        : [
            finest.dispatch(STIFFNESS.now.stiffnessShader(operator.operator), { nodes: finest.active }),
            this.meter.movement(0),
          ];

    const writer = (data: NodeData, goal: Waveform, kind: DataKind = "value"): DataWriter =>
      new DataWriter(finest, data, { goal, kind, owed, accuracy: DATA_SHARE * model.settings.tolerance });
    const sourceKind = (["source", "mean source", "three-level source"] as const)[model.time.rateWeights.length - 1];
    this.boundary = system.boundaryValues().map((data) => writer(data, u));
    const sources = takesOwnSteps ? [] : system.sources();
    this.given = [...this.boundary, ...sources.map((data) => writer(data, rhs, sourceKind))];
    this.initial = system.initialValues().map((data) => writer(data, u));
    this.starts = model.fields.flatMap(({ start }, f) => (start ? [writer(system.stored(f, start), u)] : []));
    this.exact = model.fields.flatMap(({ exact }, f) => {
      if (!exact) return [];
      const inside = nodesWhere(mesh.grid.count, (node) => mesh.geometry.inside[node]);
      return [
        { writer: writer(system.stored(f, exact, inside), finest.scratch), comparison: this.meter.comparison(f) },
      ];
    });

    // The shader that writes a function of position alone. Other parameters may call for a probe, which needs it.
    arena.gpu.kernel(evaluateShader(separate([variable("x")]), "value"));
    this.hold = finest.hold();
    this.integrateResidual = takesOwnSteps || model.time.adaptive ? [] : [finest.residual("integral", owed)];
    const request = arena.storage("carry", 4 * (2 + model.fields.length));
    const job = { nodes: finest.inside, fields: finest.allFields, waveforms: { u }, buffers: { carry: request } };
    this.carrying = {
      request,
      dispatch: finest.dispatch(carryShader(model.delays ? undefined : u.layout.history), job),
    };
  }

  static async create(gpu: Gpu, system: System, state: WindowState): Promise<Workspace> {
    const arena = new Arena(gpu);
    try {
      const workspace = await withParts(() => {
        arena.dispose();
        return gpu.guard(() => new Workspace(arena, system, state));
      });
      await gpu.compiled();
      await gpu.settle();
      return workspace;
    } catch (error) {
      arena.dispose();
      throw error;
    }
  }

  /** The method under Krylov acceleration. If that was not asked for, its eight waveforms share the room of one. */
  accelerated(): Krylov {
    const { gpu } = this.arena;
    const { buffer, layout } = this.state.rhs;
    const { settings, time } = this.system.model;
    const sharers = settings.acceleration?.name === "krylov" || time.period ? 1 : 8;
    const chunks = Math.max(1, Math.floor((layout.chunks * gpu.largestBuffer) / (sharers * buffer.size)));
    const steps = Math.min(this.state.mostSteps, chunks * LEVELS_PER_CHUNK);
    return (this.krylov ??= gpu.guard(() => new KRYLOV.now.Krylov(this.relaxation, this.finest, steps)));
  }

  /** Sets up the equation for the error: no sources, zero boundary and initial values, and a random first iterate. */
  beginWithRandomError(window: TimeWindow): void {
    const { model, freeNodes } = this.system;
    const { u, rhs } = this.state;
    this.state.clear();
    this.arena.gpu.submit((encoder) => encoder.clearBuffer(rhs.buffer));
    this.state.select(window);
    this.finest.operator.prepare(window);
    this.relaxation.begin(window);
    const value = model.axes.reduce((hash, { name }) => apply("noise", hash, variable(name)), ONE as Expression);
    const writerOf = (nodes: Uint32Array, field: number): DataWriter =>
      new DataWriter(this.finest, { field, nodes, value, place: "solver" }, { goal: u, kind: "value", accuracy: 1 });
    this.run(() => (this.randomErrors ??= freeNodes.map(writerOf)).map((writer) => writer.write(timesOf(window))));
  }

  /** Writes the initial values into the history. */
  loadInitial(): void {
    const { time } = this.system.model;
    const { history } = this.state.u.layout;
    const times = columnLevels(history, -history).map((level) => initialTime(time, level));
    this.state.clear();
    this.loadBoundary((level) => initialSideTime(time, level));
    this.run(() => this.initial.map((writer) => writer.write(times, -history)));
  }

  /** Writes levels from stored values, which are frames per field. */
  async loadLevels(levels: readonly number[], fields: readonly ArrayLike<number>[]): Promise<void> {
    const { gpu } = this.arena;
    gpu.guard(() => this.frames.prepareWriting());
    await gpu.compiled();
    fields.forEach((values, field) => this.frames.write("u", { field, levels }, Float32Array.from(values)));
  }

  /** The newest level comes first. */
  async loadHistory(history: readonly ArrayLike<number>[], owed?: Float32Array): Promise<void> {
    const { gpu } = this.arena;
    await this.loadLevels(
      range(carriedLevels(this.system.model.time)).map((age) => -age),
      history,
    );
    if (owed) gpu.write(this.state.owed, owed);
    else this.settleResidual(false);
  }

  /** Gives each level of the history the boundary values of some time. */
  loadBoundary(timeOf: (level: number) => number): void {
    const { history } = this.state.u.layout;
    const times = columnLevels(history, -history).map(timeOf);
    this.run(() => this.boundary.map((writer) => writer.write(times, -history)));
  }

  async readOwed(): Promise<Float32Array> {
    const owed = new Float32Array(this.system.offsets.length * this.system.mesh.grid.count);
    await this.arena.gpu.read(this.state.owed, owed);
    return owed;
  }

  /**
   * Writes a window's sources, boundary values and first iterate. With `isWarm`, that is what the waveforms hold.
   * A `gauge` allows the method's shortcut.
   */
  async begin(
    window: TimeWindow,
    relaxation: Relaxation,
    isWarm = false,
    gauge?: Gauge,
  ): Promise<ShortStart | undefined> {
    const { gpu } = this.arena;
    const { model, mesh } = this.system;
    const times = timesOf(window);
    this.state.select(window);
    this.finest.operator.prepare(window);
    const shareOfOwed = 1 / Math.max(window.duration, this.memory?.lastDuration ?? 0, SHORTEST_DURATION);
    this.run(() => this.given.map((writer) => writer.write(times, 0, shareOfOwed)));
    this.memory?.recall(window);
    const start = gpu.guard(() => relaxation.begin(window)) ?? this.hold;
    if (isWarm) return undefined;
    const { shortcut } = relaxation;
    const mayPay = model.settings.isChecked && gpu.isWorthAReadback(SHORTCUT_SAVING * mesh.grid.count * window.steps);
    if (shortcut && gauge && mayPay) return startByShortcut(gpu, shortcut, gauge);
    this.run(() => [...start, ...this.starts.map((writer) => writer.write(times))]);
    return undefined;
  }

  /** Per field with an exact solution, the largest error at the window's levels. */
  async errors(window: TimeWindow): Promise<Map<number, number>> {
    if (this.exact.length === 0) return new Map();
    this.run(() => this.exact.map(({ writer }) => writer.write(timesOf(window))));
    const { extents } = await this.meter.read(
      0,
      this.exact.map(({ comparison }) => comparison),
    );
    return new Map(
      this.exact.map(
        ({
          writer: {
            data: { field },
          },
        }) => [field, Math.max(-extents[field].least, extents[field].most)],
      ),
    );
  }

  /**
   * A finished window's residual is what rounding and stopping left out. Many windows could lose the same
   * small increment each, so the next window adds it back as a source.
   */
  settleResidual(carriesOver: boolean): void {
    if (carriesOver) this.run(() => [...this.refresh(), ...this.integrateResidual]);
    else this.arena.gpu.submit((encoder) => encoder.clearBuffer(this.state.owed));
  }

  /**
   * A step's nonlinear equation can have several roots, and time stepping finds the one near the level before.
   * Iterating on a window may find another, which shows as a leap in the equation's slope between two levels.
   */
  async hasLeap(): Promise<boolean> {
    if (this.measureStiffness.length === 0) return false;
    this.run(() => this.measureStiffness);
    const { movements } = await this.meter.read(1, []);
    return !movements[0].every((change) => change < 1);
  }

  prepareRefinement(): void {
    if (this.applyOperator.length > 0) return;
    this.arena.gpu.guard(() => {
      this.frames.prepareWriting();
      this.applyOperator = [this.finest.residual("rhs")];
    });
  }

  /** Refinement leaves its last correction in the right-hand side. This makes the iterate the solution again. */
  poseIterate(): void {
    this.arena.gpu.submit((encoder) => encoder.clearBuffer(this.state.rhs.buffer));
    this.addOperatorToSource();
  }

  /** For refinement: adds the operator, applied to the iterate, to the right-hand side. */
  addOperatorToSource(): void {
    this.run(() => [...this.refresh(), ...this.applyOperator]);
  }

  /** Makes the history for the next window from the levels up to `newest`. `shifts` are added per field. */
  carry(newest: number, stride: number, shifts: readonly number[] = this.system.offsets.map(() => 0)): void {
    this.arena.gpu.write(this.carrying.request, Float32Array.of(newest, stride, ...shifts));
    this.run(() => [this.carrying.dispatch]);
  }

  dispose(): void {
    this.arena.dispose();
  }

  private refresh(): readonly Dispatch[] {
    return this.relaxation.refresh?.() ?? [];
  }

  run(prepare: () => readonly Dispatch[]): void {
    const { gpu } = this.arena;
    gpu.run(gpu.guard(prepare));
  }
}

function timesOf(window: TimeWindow): Float64Array {
  return columnLevels(chunksFor(window.steps)).map((level) => window.dataTimeOf(level));
}
