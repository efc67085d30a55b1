// Iterates on one window with fixed clocks, until the stopping rule has a verdict.
import { Arena } from "../../gpu/arena.js";
import type { Extent } from "../../gpu/meter.js";
import type { LoadedParts } from "../../gpu/parts/loaded-parts.js";
import type { Choice } from "../../methods/parts/choice.js";
import type { Coupling, Task } from "../../methods/parts/coupling.js";
import { Program, type Reading } from "../../methods/parts/program.js";
import type { PartState } from "../../methods/parts/window-data.js";
import { onDemand } from "../../on-demand.js";
import type { Model } from "../../problem/model.js";
import { durationOf, stepsOf, type Clock } from "../../time/parts/clock.js";
import { CAUTION, ITERATION_SHARE } from "../budget.js";
import type { Observer } from "../observer.js";
import { FLOAT64_ULP, isSane, judge, ulpOf, type Yardstick } from "../stopping.js";
import type { PreciseIteration } from "./precise.js";
import { cancellationOf, refinedToleranceOf } from "./rounding.js";
import { startOf, type State } from "./state.js";

const PRECISE = onDemand(() => import("./precise.js"));

const ROUGH_TOLERANCE = 1e-3;
const DEFAULT_LIMIT = 500;
const LARGEST_BATCH = 4;
/** Three corrections in float32 give all digits of float64. */
const FULL_CORRECTIONS = 3;

export type Ending =
  "converged" | "slow" | "diverged" | "stagnated" | "not-finite" | "iteration-limit" | "no-step" | "other-steps";

export interface Setting {
  readonly model: Model;
  readonly loaded: LoadedParts;
  readonly choice: Choice;
  readonly state: State;
  readonly clocks: readonly Clock[];
  /** Whether to give up on a slow iteration, because there is something better to try. */
  readonly isImpatient: boolean;
}

export class Attempt {
  readonly coupling: Coupling;
  /** Per iteration, the largest movement relative to the range. */
  readonly history: number[] = [];
  /** Of the field, with the windows before. */
  extent: Extent;
  program: Program;
  precise: PreciseIteration | undefined;
  failed: Task | undefined;
  readonly errorUnit: number;
  /** Since the precision last changed. */
  private movements: number[][] = [];
  private readonly arena: Arena;
  private readonly start: PartState[];

  constructor(readonly setting: Setting) {
    const { loaded, choice, state, clocks } = setting;
    this.extent = state.extent;
    this.errorUnit = state.extent.most - state.extent.least || Math.abs(state.extent.most) || 1;
    this.coupling = choice.couple(clocks);
    this.start = startOf(state, loaded.pieces, setting.model.settings.isChecked);
    this.arena = new Arena(loaded.gpu);
    this.program = this.load(false);
  }

  /** The time of the last level. */
  get end(): number {
    return this.setting.clocks[0].levels.at(-1) as number;
  }

  /** `approves` judges the steps, once the iterate is good enough for that, and again at the end. */
  async solve(observer: Observer<Attempt>, approves?: () => Promise<boolean>): Promise<Ending> {
    const { model, loaded, state } = this.setting;
    const { tolerance, isChecked } = model.settings;
    const refinedTolerance = refinedToleranceOf(model, loaded.pieces, state);
    await this.pause(observer);
    if (refinedTolerance && !approves && (!isChecked || cancellationOf(loaded.pieces) > tolerance)) {
      await this.refine(FULL_CORRECTIONS);
      return this.iterate(refinedTolerance, observer);
    }
    const rough = approves && (await this.iterate(Math.max(tolerance, ROUGH_TOLERANCE), observer));
    if (rough && rough !== "converged") return rough;
    if (approves && !(await approves())) return "other-steps";
    const ending = await this.iterate(tolerance, observer);
    if (approves && (ending === "converged" || ending === "stagnated") && !(await approves())) return "other-steps";
    const refines = ending === "stagnated" ? loaded.shape.isLinear : ending === "converged" && refinedTolerance;
    if (!refines || this.precise) return ending;
    const { program } = this;
    const rows = await Promise.all([program.readChannels(), ...this.start.map((_, p) => program.readRows(p))]);
    (await this.refine(1)).adopt(rows[0], rows.slice(1));
    return this.iterate(refinedTolerance ?? tolerance, observer);
  }

  rowsOf(part: number): Promise<Float32Array | Float64Array> {
    return this.precise ? Promise.resolve(this.precise.rowsOf(part)) : this.program.readRows(part);
  }

  async endStates(): Promise<PartState[]> {
    return this.precise?.endStates() ?? this.program.endStates();
  }

  /** Puts the iterate where frames are made from, with each part's own values at the start of a pass. */
  publish(): void {
    const { state } = this.setting;
    state.parts.forEach(({ values }, p) => {
      if (this.precise) this.program.writeRows(p, this.precise.rowsOf(p));
      if (!state.isFresh) return;
      this.precise?.rowsOf(p).set(values);
      this.program.writeRows(p, values);
    });
  }

  dispose(): void {
    this.arena.dispose();
  }

  private async pause(observer: Observer<Attempt>): Promise<void> {
    if (!observer.pausesAlways) return observer.pause(this, this.history.length);
    this.publish();
    await observer.pause(this, this.history.length);
    // The iteration goes on from its own start.
    this.start.forEach(({ values }, p) => {
      this.precise?.rowsOf(p).set(values);
      this.program.writeRows(p, values);
    });
  }

  private load(hasDefects: boolean): Program {
    const { loaded } = this.setting;
    this.arena.dispose();
    try {
      return loaded.gpu.guard(
        () => new Program(this.arena, loaded, this.coupling, this.start, this.errorUnit, hasDefects),
      );
    } catch (error) {
      this.arena.dispose();
      throw error;
    }
  }

  private async refine(corrections: number): Promise<PreciseIteration> {
    const { PreciseIteration } = await PRECISE.load();
    [this.program, this.movements] = [this.load(true), []];
    return (this.precise = new PreciseIteration(this.program, corrections));
  }

  private async iterate(tolerance: number, observer: Observer<Attempt>): Promise<Ending> {
    const { precise, history, movements } = this;
    const { model, choice, clocks, isImpatient, state, loaded } = this.setting;
    const { iterations: exactly, maxIterations } = model.settings;
    const { offset } = loaded.pieces[0].units;
    const patience = choice.patience(durationOf(clocks[0]));
    const limit = exactly ?? maxIterations ?? history.length + DEFAULT_LIMIT + patience;
    const isAlone = clocks.length === 1 && !precise;
    for (let wanted = exactly ?? (isAlone || movements.length > 0 ? 1 : 3); history.length < limit;) {
      const batch = Math.min(wanted, observer.pausesAlways ? 1 : LARGEST_BATCH, limit - history.length);
      const readings: Reading[] = precise ? [await precise.iterate()] : await this.program.iterate(batch);
      const { least, most, failed } = readings[readings.length - 1];
      this.failed = failed;
      const isFinite = isSane(least) && isSane(most);
      this.extent = {
        least: Math.min(state.extent.least, isFinite ? least + offset : Infinity),
        most: Math.max(state.extent.most, isFinite ? most + offset : -Infinity),
      };
      for (const { movement } of readings) {
        // The first movement is from a guess, and says nothing of the pace.
        if (history.length > 0) movements.push([movement]);
        history.push(movement / (this.extent.most - this.extent.least || Math.abs(offset) || 1));
      }
      if (failed) return "no-step";
      if (!isFinite) return "not-finite";
      await this.pause(observer);
      if (exactly !== undefined) continue;
      if (isAlone) return "converged";
      if (movements.length === 0) continue;
      const yardstick = this.yardstick(tolerance, Math.max(-least, most));
      const verdict = judge(movements, [yardstick], choice.assumedFactor, Math.max(...clocks.map(stepsOf)));
      if (verdict.kind !== "unfinished") return verdict.kind;
      if (verdict.isSlow && isImpatient && movements.length > patience + 3) return "slow";
      wanted = verdict.moreIterations;
    }
    return exactly === undefined ? "iteration-limit" : "converged";
  }

  /** An error of one window stays in all later ones, so each gets the part of the tolerance that it is of the span. */
  private yardstick(tolerance: number, storedSize: number): Yardstick {
    const { model, clocks, loaded } = this.setting;
    const { least, most } = this.extent;
    const [start, end] = [model.time.levels[0], model.time.levels[model.time.levels.length - 1]];
    const mayMagnify = !loaded.shape.isLinear && this.end !== end;
    const share = Math.min(1, durationOf(clocks[0]) / (end - start));
    const [total, unit] = [tolerance * (most - least), this.precise ? FLOAT64_ULP : 1];
    return {
      // What rounding leaves in each window adds up at random.
      total: total * Math.sqrt(share),
      allowed: ITERATION_SHARE * total * share * (mayMagnify ? CAUTION : 1),
      storedUlp: unit * ulpOf(storedSize),
      resultUlp: unit * ulpOf(Math.max(-least, most)),
    };
  }
}
