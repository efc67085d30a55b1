import { LEVELS_PER_CHUNK } from "../../shaders/layout.js";

/** A window that converged at least this fast is a sign that a longer one would. */
const EASY_FACTOR = 0.4;

/** The length of the next window: shorter after a failure, longer again after successes. */
export class WindowLength {
  steps: number;
  private easyRun = 0;
  /** Easy windows to wait for before growing. It doubles whenever growing fails, so failures stay a small share. */
  private patience = 1;
  private hasJustGrown = false;

  constructor(private readonly most: number) {
    this.steps = most;
  }

  failed(steps: number): void {
    const half = Math.floor(steps / 2);
    this.steps = half > LEVELS_PER_CHUNK ? half - (half % LEVELS_PER_CHUNK) : Math.max(1, half);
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
