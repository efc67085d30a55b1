// A pass over the whole grid, as the driver sees it.
import { onDemand } from "../on-demand.js";
import type { Model } from "../problem/model.js";
import { smearingWarnings } from "../space/convection.js";
import { ringingWarnings } from "../space/ringing.js";
import type { System } from "../space/system.js";
import type { StepRecord } from "../time/record.js";
import { Schedule, type TimeWindow } from "../time/schedule.js";
import type { Pass } from "./backend.js";
import type { Engine } from "./engine.js";
import { HOPELESS } from "./error-growth.js";
import { Frontier } from "./frontier.js";
import type { WindowValues } from "./levels.js";
import type { Observer } from "./observer.js";
import type { Report } from "./report.js";
import { methodOf, noteSteps } from "./reporting.js";
import { initialSnapshot, type Snapshot } from "./snapshot.js";
import { finishWindow } from "./window.js";

const SADDLE_START = onDemand(() => import("./start/saddle.js"));

/** Refinement runs on the CPU. It starts unasked on up to this many space-time points, which take some seconds. */
const MOST_POINTS_TO_SHARPEN = 2 ** 24;

/** Finding them takes a walk over the grid, which another pass of the same model need not repeat. */
const WARNINGS = new WeakMap<Model, string[]>();

/** Work that takes solves of its own, on other grids. `check` throws if the pass is to end. */
export interface Estimator {
  /** The tolerance below which the discretisation error dominates, if one can be found. */
  tolerance(system: System, check: () => void): Promise<number | undefined>;
  errors(system: System, check: () => void): Promise<Record<string, number> | undefined>;
}

/** Moves the frontier on by a window, but not past `limit`. */
export type Advance = (frontier: Frontier, observer: Observer, limit?: number) => Promise<TimeWindow>;

interface Options {
  readonly isEndless?: boolean;
  /** By default, the plain iteration on the next window. */
  readonly advance?: Advance;
  /** A pass without one only serves another, and skips the checks that cost iterations. */
  readonly estimator?: Estimator;
}

export class GridPass implements Pass<Snapshot, TimeWindow> {
  readonly end: number;
  readonly savesEachWindow: boolean;
  private readonly frontier: Frontier;

  constructor(
    readonly engine: Engine,
    private readonly system: System,
    readonly start: Snapshot,
    readonly report: Report,
    private readonly options: Options,
  ) {
    const { settings, time } = system.model;
    const schedule = new Schedule(time, start.restart, options.isEndless);
    this.frontier = new Frontier(engine, schedule, report, system, start);
    this.frontier.followsErrors = !!options.estimator && !options.isEndless && settings.isChecked && !time.period;
    [this.end, this.savesEachWindow] = [schedule.end, engine.ownsDevice];
  }

  get reached(): number {
    return this.frontier.at;
  }

  get steps(): StepRecord | undefined {
    return this.frontier.steps;
  }

  async prepare(check: () => void): Promise<Snapshot> {
    const { system, start } = this;
    if (start.tally) return start;
    const { settings, saddle } = system.model;
    const isMatched = settings.matchesDiscretization && !start.budget.isSharpened;
    const tolerance = isMatched && (await this.options.estimator?.tolerance(system, check));
    const matched = tolerance ? { ...start, budget: { ...start.budget, tolerance } } : start;
    return saddle ? (await SADDLE_START.load()).withConsistentStart(system, matched) : matched;
  }

  async restore(snapshot: Snapshot): Promise<void> {
    const { frontier, report } = this;
    await frontier.restore(snapshot);
    delete report.convection;
    noteSteps(report, frontier.steps);
    Object.assign(report, methodOf(frontier.workspace));
  }

  save(): Promise<Snapshot> {
    return this.frontier.save();
  }

  switchTo(model: Model): Promise<void> {
    return this.frontier.switchTo(model);
  }

  async advance(observer: Observer, limit?: number): Promise<TimeWindow> {
    const window = await (this.options.advance ?? finishWindow)(this.frontier, observer, limit);
    noteSteps(this.report, this.steps);
    return window;
  }

  progressOf(window: TimeWindow, isFinished: boolean): { fraction: number; t: number } {
    const level = isFinished ? window.steps : 0;
    const fraction = Math.min(1, window.positionOf(level) / (this.system.model.time.levels.length - 1));
    return { fraction, t: window.timeOf(level) };
  }

  valuesOf(window: TimeWindow, isFinished: boolean): WindowValues {
    // After a loss of the device, the frontier has another workspace.
    const { frontier } = this;
    const { model } = frontier.workspace.system;
    const isFirst = model.time.adaptive ? window.from === 0 : window.positionOf(0) === frontier.schedule.first;
    const levels = [...(isFirst ? [0] : []), ...window.keptLevels];
    const t = Float64Array.from(levels, (level) => window.timeOf(level));
    if (model.time.period) levels[0] = window.steps;
    return {
      model,
      t,
      isFloat64: isFinished && frontier.precise !== undefined && model.settings.refinedTolerance !== undefined,
      async fill(field, data, first, end, check) {
        const { workspace, precise } = frontier;
        const [offset, some] = [workspace.system.offsets[field], levels.slice(first, end)];
        if (data instanceof Float64Array) precise?.toFrames(field, some, data, offset);
        else await workspace.frames.read({ field, offset, levels: some }, data, check);
      },
      copy(field, buffer, byteOffset) {
        const { frames, system } = frontier.workspace;
        frames.copy({ field, offset: system.offsets[field], levels }, buffer, byteOffset);
      },
    };
  }

  holds({ from, to, end }: TimeWindow): boolean {
    const { finished } = this.frontier;
    return finished?.from === from && finished.to === to && finished.end === end;
  }

  conclude(): void {
    const { budget, growth, report, workspace } = this.frontier;
    if (!workspace.system.model.settings.isChecked) return void (report.status = "stopped");
    budget.audit();
    const sensitivity = this.steps?.sensitivity ?? growth.excess(budget.ranges, budget.tolerance);
    Object.assign(report, sensitivity ? { status: "sensitive", sensitivity } : { status: "converged" });
  }

  async finish(check: () => void): Promise<void> {
    const { estimator } = this.options;
    const { workspace, budget } = this.frontier;
    const { system } = workspace;
    if (!estimator || this.start.restart !== undefined) return;
    const warnings = WARNINGS.get(system.model) ?? [
      ...smearingWarnings(system),
      ...ringingWarnings(system, budget.ranges),
    ];
    WARNINGS.set(system.model, warnings);
    if (warnings.length > 0) this.report.warnings = [...warnings];
    const estimatedErrors = system.model.settings.estimateError && (await estimator.errors(system, check));
    if (estimatedErrors) this.report.estimatedErrors = estimatedErrors;
  }

  /** If errors outgrew the tolerance: a start that refines, if that can help and does not take too long. */
  sharperStart(): Snapshot | undefined {
    const { system, report } = this;
    const { fields, time } = system.model;
    const points = system.mesh.grid.count * fields.length * (report.steps?.accepted ?? time.levels.length);
    const { budget } = this.frontier;
    const { error = budget?.isOutgrown ? 0 : Infinity } = report.sensitivity ?? {};
    if (!budget?.canSharpen || error >= HOPELESS || (points > MOST_POINTS_TO_SHARPEN && !budget.needsRefinement))
      return undefined;
    return { ...initialSnapshot(system), budget: { tolerance: budget.tolerance, isSharpened: true } };
  }
}
