import { LEVELS_PER_CHUNK } from "../../shaders/layout.js";
import type { Relaxation } from "../methods/relaxation.js";
import { SLOW_FACTOR } from "./stopping.js";
import type { Workspace } from "./workspace.js";

/** A window that converged at least this fast is a sign that a longer one would. */
const EASY_FACTOR = 0.4;

interface LengthState {
  readonly steps: number;
  readonly easyRun: number;
  readonly patience: number;
  readonly hasJustGrown: boolean;
}

export interface StrategyState extends LengthState {
  readonly accelerates: boolean;
}

/** The length of the next window: shorter after a failure, longer again after successes. */
class WindowLength {
  steps: number;
  private easyRun = 0;
  /** Easy windows to wait for before growing. It doubles whenever growing fails, so failures stay a small share. */
  private patience = 1;
  private hasJustGrown = false;

  constructor(private readonly most: number) {
    this.steps = most;
  }

  get state(): LengthState {
    const { steps, easyRun, patience, hasJustGrown } = this;
    return { steps, easyRun, patience, hasJustGrown };
  }

  set state({ steps, easyRun, patience, hasJustGrown }: LengthState) {
    [this.steps, this.easyRun, this.patience] = [Math.min(steps, this.most), easyRun, patience];
    this.hasJustGrown = hasJustGrown;
  }

  /** A window that has not just grown, and overflows, is likely far too long. */
  failed(steps: number, overflowed = false): void {
    const fewer = Math.floor(steps / (overflowed && !this.hasJustGrown && steps > 4 * LEVELS_PER_CHUNK ? 4 : 2));
    this.steps = fewer > LEVELS_PER_CHUNK ? fewer - (fewer % LEVELS_PER_CHUNK) : Math.max(1, fewer);
    if (this.hasJustGrown) this.patience *= 2;
    this.easyRun = 0;
    this.hasJustGrown = false;
  }

  succeeded(steps: number, factor: number): void {
    if (steps < this.steps) return;
    if (this.hasJustGrown) this.patience = Math.max(1, this.patience / 2);
    this.easyRun += factor <= EASY_FACTOR ? 1 : 0.25;
    this.hasJustGrown = this.easyRun > this.patience && this.steps < this.most;
    if (!this.hasJustGrown) return;
    this.steps = Math.min(this.most, 2 * this.steps);
    this.easyRun = 0;
  }
}

/** What to try on the next window, and what to try instead if it fails: acceleration, or a shorter window. */
export class Strategy {
  private length: WindowLength;
  private accelerates = false;

  constructor(
    private readonly mostSteps: number,
    /** The convergence factor that a probe measured, or 0. */
    readonly probedFactor: number,
    state?: StrategyState,
  ) {
    this.length = new WindowLength(mostSteps);
    if (state) [this.length.state, this.accelerates] = [state, state.accelerates];
  }

  get state(): StrategyState {
    return { ...this.length.state, accelerates: this.accelerates };
  }

  next(workspace: Workspace): { relaxation: Relaxation; steps: number } {
    const { relaxation } = workspace;
    const { acceleration } = workspace.system.model.settings;
    this.accelerates ||=
      acceleration?.name === "krylov" ||
      (!acceleration && (relaxation.needsAcceleration || this.probedFactor > SLOW_FACTOR));
    const steps = Math.min(this.length.steps, workspace.longestWindow);
    if (!this.accelerates) return { relaxation, steps };
    const accelerated = workspace.accelerated();
    return { relaxation: accelerated, steps: Math.min(steps, accelerated.mostSteps) };
  }

  hasAlternative(workspace: Workspace, steps: number): boolean {
    const { settings, time } = workspace.system.model;
    return settings.isChecked && ((steps > 1 && !time.period) || this.mayAccelerate(workspace));
  }

  failed(workspace: Workspace, steps: number, overflowed: boolean): void {
    const { isLinear, model } = workspace.system;
    // Newton's and Picard's methods and formulas of high order fail on long windows. Other trouble does not go away on short ones.
    const blamesLength =
      steps > 1 &&
      !model.time.period &&
      (!isLinear || model.time.order > 2 || model.time.isSecondOrder || model.delays !== undefined);
    if (blamesLength || !this.mayAccelerate(workspace)) return this.length.failed(steps, overflowed);
    this.accelerates = true;
    this.length = new WindowLength(this.mostSteps);
  }

  succeeded(steps: number, factor: number): void {
    this.length.succeeded(steps, factor);
  }

  /** A classical method that is asked for by name stays as it is. */
  private mayAccelerate({ system, relaxation }: Workspace): boolean {
    return !this.accelerates && !system.model.settings.acceleration && !relaxation.isClassical;
  }
}
