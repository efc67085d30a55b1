// Chooses the steps of a relaxation method, window by window. A window's levels do not depend on later ones,
// so where a step errs too much, those before it stay.
import { IN_TIME } from "../../expression/tree.js";
import type { Extent } from "../../gpu/meter.js";
import type { Model } from "../../problem/model.js";
import { range } from "../../space/grid.js";
import { ChosenWindow, firstRecord, type AdaptiveTime } from "../../time/chosen-window.js";
import { errorProbe, localShare, type ErrorProbe } from "../../time/local-error.js";
import type { Aim, StepRecord } from "../../time/record.js";
import { timeAt } from "../../time/schedule.js";
import { aimAfter, aimInstead, firstAim, planTimes, type StepError } from "../../time/step-plan.js";
import type { Frontier } from "../frontier.js";
import { ulpOf } from "../stopping.js";
import type { Workspace } from "../workspace.js";
import { checkStepCount, deadEnd, shortestStep } from "./dead-end.js";
import { ErrorMeter } from "./error-meter.js";

/** In mean steps of the scale. No error shows of a pulse in the data that falls between two levels. */
const LONGEST_STEP = { driven: 1, free: 8 };
/** Rounding moves a level by about this many units in the last place. */
const NOISE_ULPS = 1;
const WIDEST_STRIDE = 8;
/** Fewer good steps are not worth solving again on their own. */
const FEWEST_KEPT = 3;
/** A field that starts from rest is measured against this part of the first range that it is seen to have. */
const FLOOR = 0.01;
const RESOLVED = 0.05;

const meters = new WeakMap<Workspace, ErrorMeter>();

export async function prepareErrorMeter(workspace: Workspace): Promise<ErrorMeter> {
  const { finest, system, state } = workspace;
  const terms = (system.model.time.depth as number) + 1;
  const meter =
    meters.get(workspace) ?? finest.arena.gpu.guard(() => new ErrorMeter(finest, terms, 2 * state.mostSteps));
  meters.set(workspace, meter);
  await finest.arena.gpu.compiled();
  return meter;
}

const isDriven = ({ fields }: Model): boolean =>
  fields.some(({ rate, mass, conditions }) =>
    [rate, mass, ...[...conditions.values()].map(({ value }) => value)].some(({ varies }) => varies & IN_TIME),
  );

/** Blocks that a matrix couples are inverted once a window, for one length of step. */
const invertsBlocks = ({ system, relaxation }: Workspace): boolean =>
  system.mesh.couplings.size > 0 && (relaxation.options.blocks ?? "point") !== "point";

/** The attempts at one window. */
export class StepControl {
  private readonly time: AdaptiveTime;
  private readonly record: StepRecord;
  private aim: Aim;
  private rejected = 0;
  private window!: ChosenWindow;
  /** The good steps of the window last tried, which the waveforms still hold. */
  private rest: ChosenWindow | undefined;
  private hasCut = false;

  constructor(
    private readonly frontier: Frontier,
    private readonly limit = Infinity,
  ) {
    this.time = frontier.schedule.time as AdaptiveTime;
    this.record = frontier.steps ?? firstRecord(this.time);
    this.aim = this.record.aim ?? firstAim(this.time);
  }

  /** The next window to try. If it is warm, the waveforms hold its solution already. */
  async plan(steps: number): Promise<{ window: ChosenWindow; isWarm: boolean }> {
    const { time, record, rest, frontier } = this;
    const { workspace, schedule } = frontier;
    const [now] = record.times;
    checkStepCount(record.accepted + record.rejected, now);
    [this.rest, this.hasCut] = [undefined, rest !== undefined];
    if (rest) return { window: (this.window = rest), isWarm: true };
    if (this.aim.step < shortestStep(time, now)) throw await deadEnd(workspace, time, record, this.aim.step);
    const eFold = 1 / tailRate(workspace);
    const times = planTimes(time, record, this.aim, {
      steps,
      longestStep:
        time.meanStep * Math.min(eFold / 2, LONGEST_STEP[isDriven(workspace.system.model) ? "driven" : "free"]),
      until: Math.min(timeAt(time, Math.min(this.limit, schedule.end)), now + time.meanStep * eFold),
      isEven: invertsBlocks(workspace),
    });
    return { window: (this.window = new ChosenWindow(time, record, times)), isWarm: false };
  }

  /** After an iteration that found no solution. */
  shorten(): void {
    const { window, aim } = this;
    this.aim = { ...aim, step: (window.timeOf(1) - window.timeOf(0)) / 4, slope: Math.min(0, aim.slope) };
    this.rejected++;
  }

  /** Whether all steps of the window, which has converged, meet the tolerance. */
  async approves(extents: readonly Extent[]): Promise<boolean> {
    const { window, frontier } = this;
    const errors = await this.errors(extents);
    const bad = errors.findIndex(({ ratio }) => !(ratio <= (this.hasCut ? 2 : 1)));
    if (bad < 0) {
      const aim = this.hasCut ? this.aim : aimAfter(window, errors, this.aim, frontier.workspace.state.mostSteps);
      window.close({ aim, rejected: this.record.rejected + this.rejected }, frontier.schedule.end === Infinity);
      return true;
    }
    this.rejected++;
    this.aim = aimInstead(window, errors, this.aim, bad);
    if (bad >= FEWEST_KEPT) this.rest = window.upTo(bad);
    else if (bad > 0) this.aim = { ...this.aim, step: Math.min(this.aim.step, window.timeOf(1) - window.timeOf(0)) };
    return false;
  }

  private async errors(extents: readonly Extent[]): Promise<StepError[]> {
    const { window, frontier } = this;
    const { relative, absolute = 0 } = this.time.adaptive;
    const ranges = frontier.budget.rangesWith(extents);
    const noise = extents.map(({ least, most }) => NOISE_ULPS * ulpOf(Math.max(-least, most)));
    const allowedOf = (f: number): number => {
      const size = Math.max(ranges[f], this.aim.floors[f] ?? 0);
      // A constraint adds no error of its own, and its field may jump.
      return size > 0 && !frontier.workspace.system.model.fields[f].isAlgebraic
        ? size * localShare(relative + absolute / size, window)
        : Infinity;
    };
    const fine = range(window.steps).map((i) => errorProbe(window, i + 1));
    const blur = Math.max(...noise.map((size, f) => (4 * size * gainOf(fine[fine.length - 1])) / allowedOf(f)));
    const stride = Math.min(WIDEST_STRIDE, Math.ceil(blur ** (1 / fine[fine.length - 1].power)));
    const probes = [...fine, ...(stride > 1 ? fine.map((_, i) => errorProbe(window, i + 1, stride)) : [])];
    const sizes = await (await prepareErrorMeter(frontier.workspace)).measure(probes);

    const floorOf = (own: Float32Array, f: number): number =>
      this.aim.floors[f] || (this.isAtRest(f) && Math.max(...own) < RESOLVED * ranges[f] ? FLOOR * ranges[f] : 0);
    this.aim = { ...this.aim, floors: sizes.map(floorOf) };
    const ratios = probes.map((probe, p) =>
      Math.max(...sizes.map((own, f) => Math.max(0, own[p] - noise[f] * gainOf(probe)) / allowedOf(f))),
    );
    return fine.map(({ power }, i) => ({ power, ratio: Math.max(ratios[i], ratios[i + window.steps] ?? 0) }));
  }

  private isAtRest(field: number): boolean {
    const { budget, workspace } = this.frontier;
    const { system } = workspace;
    const [least, most] = system.extremes(system.model.fields[field].initial, field);
    return !(budget.ranges[field] ?? most - least);
  }
}

const gainOf = ({ weights }: ErrorProbe): number => weights.reduce((total, weight) => total + Math.abs(weight), 0);

const tailRates = new WeakMap<Workspace, number>();

function tailRate(workspace: Workspace): number {
  if (!tailRates.has(workspace)) tailRates.set(workspace, workspace.reactions?.tailGrowthRate() ?? 0);
  return tailRates.get(workspace) as number;
}
