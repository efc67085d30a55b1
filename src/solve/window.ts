// Solves one window: it iterates, refines, and tries again with a shorter window or with acceleration.
import type { Relaxation } from "../methods/relaxation.js";
import { onDemand, withParts } from "../on-demand.js";
import { hasConstraints } from "../problem/constraints.js";
import type { Hazards } from "../space/reactions.js";
import type { TimeWindow } from "../time/schedule.js";
import type { GrowthState } from "./error-growth.js";
import { REFINEMENT, type Frontier } from "./frontier.js";
import { iterate, type Outcome } from "./iterate.js";
import { NoiseFloor } from "./noise.js";
import type { Observer } from "./observer.js";
import { optionsOf } from "./reporting.js";
import { negativeRoot } from "./roots.js";
import type { ShortStart } from "./shortcut.js";
import type { Gauge } from "./stopping.js";
import type { Workspace } from "./workspace.js";

/** With windows shorter than this part of the span, their leftover residuals could add up to the tolerance. */
const MANY_WINDOWS = 1 / 8;
/** A disturbed window gets as many iterations as the window itself took, and at least these. */
const LEAST_ROUGH_LIMIT = 12;
/** A single step that moves less than this part of the range has stayed by the right root. */
const LEAP = 0.2;
/** If Newton's method fails on this few steps, and they can be shorter, that is the better remedy. */
const FEW_STEPS = 8;

const FAILURES = onDemand(() => import("./failures.js"));
const BREAKDOWNS = onDemand(() => import("./breakdowns.js"));
export const STEP_CONTROL = onDemand(() => import("./adaptive/step-control.js"));
const OWN_WINDOW = onDemand(() => import("./adaptive/own-window.js"));
const FOLLOWING = onDemand(() => import("./follow-error.js"));

/** Puts a first iterate into the waveforms, or leaves the one that they hold. */
export type WarmStart = (workspace: Workspace) => Promise<void>;

/** Moves the frontier on by as long a window as converges, but not past `limit`. */
export async function finishWindow(
  frontier: Frontier,
  observer: Observer,
  limit?: number,
  warmStart?: WarmStart,
): Promise<TimeWindow> {
  if (frontier.workspace.relaxation.takesOwnSteps)
    return (await OWN_WINDOW.load()).finishOwnWindow(frontier, observer, limit);
  const { report, strategy } = frontier;
  const control = frontier.schedule.time.adaptive && new (await STEP_CONTROL.load()).StepControl(frontier, limit);
  frontier.carry();
  for (;;) {
    const { relaxation, steps } = await withParts(() => strategy.next(frontier.workspace));
    await frontier.engine.gpu.compiled();
    report.options = optionsOf(relaxation);
    const { window, isWarm } = (await control?.plan(steps)) ?? {
      window: frontier.windowOf(steps, limit),
      isWarm: warmStart !== undefined,
    };
    const attempt = new Attempt(frontier, observer, window, relaxation);
    const { mayRetry } = attempt;
    await warmStart?.(frontier.workspace);
    const outcome = await attempt.solve(isWarm);
    if (!outcome) continue;
    const { verdict, history } = outcome;
    if (verdict.kind === "converged") {
      if (control && !(await control.approves(outcome.extents))) {
        report.retries++;
        continue;
      }
      await attempt.accept(outcome, verdict);
      return window;
    }
    const blamesSteps = !mayRetry || (window.steps <= FEW_STEPS && !frontier.workspace.system.isLinear);
    if (control && blamesSteps && verdict.kind !== "iteration-limit" && verdict.kind !== "stagnated") {
      control.shorten();
      report.retries++;
      continue;
    }
    // A limit that nobody set only says that this window is slow.
    const isLimitFinal = relaxation.isClassical || frontier.workspace.system.model.settings.maxIterations !== undefined;
    if ((verdict.kind === "iteration-limit" && isLimitFinal) || !mayRetry) {
      const error = await (await FAILURES.load()).explain(outcome, window, frontier.workspace);
      report.history.push(history);
      throw error;
    }
    strategy.failed(frontier.workspace, window.steps, verdict.kind === "not-finite");
    report.retries++;
  }
}

class Attempt {
  readonly mayRetry: boolean;
  private hazards: Hazards | undefined;
  private readonly floor: NoiseFloor;

  constructor(
    private readonly frontier: Frontier,
    private readonly observer: Observer,
    readonly window: TimeWindow,
    private readonly relaxation: Relaxation,
  ) {
    this.mayRetry = frontier.strategy.hasAlternative(frontier.workspace, window.steps);
    this.floor = new NoiseFloor(frontier.workspace.relaxation, frontier.workspace.system, frontier.budget.state.seen);
  }

  /** Gives nothing if the same window is to be solved again. */
  async solve(isWarm: boolean): Promise<Outcome | undefined> {
    const { frontier, observer, window } = this;
    const { workspace, budget, report } = frontier;
    const gauge = this.floor.gauge(budget.gauge(window));
    const start = await workspace.begin(window, this.relaxation, isWarm, gauge);
    await observer.pause(window, 0);
    const outcome = await this.iterate(gauge, { isObserved: true, start });
    const { kind } = outcome.verdict;
    const {
      settings: { isChecked },
      time,
    } = workspace.system.model;
    report.iterations += outcome.history.length;
    if (kind !== "converged" && kind !== "stagnated") return outcome;
    if (time.period !== "unknown" && (await frontier.dropOffsets(outcome.extents))) return undefined;
    const mayHaveLeapt = window.steps > 1 || outcome.history.reduce((a, b) => a + b, 0) > LEAP;
    if (isChecked && !time.period && mayHaveLeapt && (await workspace.hasLeap())) {
      if (window.steps > 1) return { ...outcome, verdict: { kind: "ambiguous" } };
      await (await BREAKDOWNS.load()).refuseFalseRoot(window, workspace);
    }
    const ranges = budget.rangesWith(outcome.extents);
    if (isChecked)
      this.hazards = workspace.reactions?.hazards(
        window.timeOf(0),
        window.timeOf(window.steps),
        outcome.extents,
        ranges,
      );
    const losesDigits =
      (this.hazards && budget.checkCancellation(window, outcome.extents, this.hazards.cancellation)) ||
      (isChecked && this.floor.isTooLoud(budget.gauge(window), outcome.extents));
    // Refinement goes on from where float32 stalls or errs, and stays on.
    const refines = frontier.precise || losesDigits || kind === "stagnated" || (await this.closesBadly(outcome));
    return refines ? this.refine(outcome) : outcome;
  }

  /** Slow decay, or resonance, magnifies the rounding of a periodic problem's data. No movement shows that. */
  private async closesBadly(outcome: Outcome): Promise<boolean> {
    const { extents } = outcome;
    const { frontier, window } = this;
    const { workspace, budget } = frontier;
    if (!window.closes || !workspace.system.model.settings.isChecked || workspace.isWellConditioned) return false;
    const { worst } = await this.follow(
      { exponent: 0 },
      outcome,
      extents.map(() => 0),
    );
    return budget
      .gauge(window)
      .yardsticks(extents)
      .some(({ total, resultUlp }, f) => (worst?.[f] ?? 0) > Math.max(total / 8, 2 * resultUlp));
  }

  private async follow(state: GrowthState, { extents, history }: Outcome, bounds: number[]): Promise<GrowthState> {
    const { workspace, budget, precise } = this.frontier;
    const solved = { workspace, window: this.window, extents, ranges: budget.rangesWith(extents), bounds };
    return (await FOLLOWING.load()).followError(
      state,
      { ...solved, tolerance: budget.tolerance, isRefined: precise !== undefined },
      // A disturbance that grows makes the iteration look slow, and that is no reason to stop following it.
      (gauge) => this.iterate(gauge, { roughLimit: Math.max(LEAST_ROUGH_LIMIT, history.length) }),
    );
  }

  async accept(outcome: Outcome, { factor, bounds }: { factor: number; bounds: number[] }): Promise<void> {
    const { extents, history } = outcome;
    const { frontier, window } = this;
    const { workspace, budget, precise } = frontier;
    const { settings, time } = workspace.system.model;
    const root = settings.isChecked && negativeRoot(workspace.system, budget, extents);
    if (root) throw await (await BREAKDOWNS.load()).explainRoot(root, window, workspace);
    const errors = precise?.errors(window) ?? (await workspace.errors(window));
    const ranges = budget.rangesWith(extents);
    const follows =
      frontier.followsErrors && frontier.growth.mustFollow(window.duration * (this.hazards?.growth ?? 0), ranges);
    // What follows changes the state that a snapshot is taken from.
    if (follows) await frontier.save();
    // Paid back in a far shorter window, a residual would look like an error of its steps.
    const isShort = !time.adaptive && window.duration < MANY_WINDOWS * (time.levels.length - 1);
    workspace.settleResidual(!precise && settings.isChecked && isShort);
    if (follows) frontier.growth.state = await this.follow(frontier.growth.state, outcome, bounds);
    frontier.strategy.succeeded(window.steps, factor);
    budget.spend(window, extents, bounds);
    frontier.pass(window, history, errors);
  }

  private iterate(
    gauge: Gauge,
    {
      isObserved = false,
      roughLimit = 0,
      start,
    }: { isObserved?: boolean; roughLimit?: number; start?: ShortStart } = {},
  ): Promise<Outcome> {
    const { frontier, observer, window, relaxation } = this;
    return iterate({
      workspace: frontier.workspace,
      relaxation,
      window,
      gauge,
      start,
      assumedFactor: Math.max(relaxation.assumedFactor, frontier.strategy.probedFactor),
      isImpatient: !roughLimit && this.mayRetry,
      most: roughLimit || undefined,
      mindsTails: !roughLimit && frontier.workspace.hasGrowingTail,
      pause: async (iterations) => (isObserved ? observer.pause(window, iterations) : observer.check()),
      pausesAlways: isObserved && observer.pausesAlways,
    });
  }

  private async refine({ verdict, extents, history }: Outcome): Promise<Outcome> {
    const { frontier, window } = this;
    const { workspace, budget, report } = frontier;
    workspace.prepareRefinement();
    await frontier.engine.gpu.compiled();
    const refined = await (
      await REFINEMENT.load()
    ).refine({
      workspace,
      levels: await frontier.preciseLevels(),
      window,
      ranges: this.floor.ranges(budget.rangesWith(extents), extents),
      yardsticks: this.floor.yardsticks(budget.refinedYardsticks(window, extents), extents),
      cancellation: this.hazards?.cancellation,
      bounds: "bounds" in verdict ? verdict.bounds : [],
      iterate: (gauge) => this.iterate(gauge),
      check: () => this.observer.check(),
    });
    report.iterations += refined.history.length;
    report.refinements = (report.refinements ?? 0) + refined.rounds;
    // How easy the window was shows in the first iteration, not in the corrections.
    const factor = verdict.kind === "converged" ? verdict.factor : 1;
    return {
      verdict: refined.verdict.kind === "converged" ? { ...refined.verdict, factor } : refined.verdict,
      // Loud noise must not count as part of a range.
      extents:
        workspace.relaxation.noise || hasConstraints(workspace.system.model)
          ? (await workspace.meter.read(0)).extents
          : extents,
      history: [...history, ...refined.history],
    };
  }
}
