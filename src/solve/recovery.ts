import { hasCode } from "../errors.js";
import type { Frontier } from "./frontier.js";
import type { Snapshot } from "./snapshot.js";

/** So many losses with no finished window between them are no accident. */
const MOST_LOSSES = 3;
/** A driver that has been reset may need a moment before it offers an adapter. */
const RESET_MILLISECONDS = 1000;

/** Keeps a pass going when its device is lost, or runs out of memory. */
export class Recovery {
  /** The device is gone for good. */
  hasGivenUp = false;
  private losses = 0;
  /** Counts repairs, so that reads which fail together share one. */
  private repairs = 0;
  private repairing: Promise<void> = Promise.resolve();

  constructor(
    private readonly frontier: Frontier,
    /** The latest state that is known to lie on the host. */
    public safe: Snapshot,
    /** Solves windows again, up to a position. */
    private readonly redo: (goal: number) => Promise<void>,
    private readonly check: () => void,
  ) {}

  /** Notes the state after the finished window, which a loss of the device would otherwise take with it. */
  async secure(): Promise<void> {
    if (this.frontier.engine.ownsDevice) this.safe = await this.protect(() => this.frontier.save());
    this.losses = 0;
  }

  /** Runs `work`. After a fault that can be mended, brings the frontier back to where it was, and runs it again. */
  async protect<T>(work: () => Promise<T>, mayShrink = true): Promise<T> {
    for (;;) {
      const { repairs } = this;
      await this.repairing;
      try {
        return await work();
      } catch (fault) {
        if (repairs !== this.repairs) continue;
        if (!this.canMend(fault, mayShrink)) throw fault;
        this.repairs++;
        this.repairing = this.repair(fault, mayShrink);
      }
    }
  }

  private canMend(fault: unknown, mayShrink: boolean): boolean {
    const { engine } = this.frontier;
    if (hasCode(fault, "out-of-memory")) return mayShrink && engine.canShrink;
    const isGone = hasCode(fault, "device-lost") || hasCode(fault, "no-adapter");
    this.hasGivenUp ||= isGone && (!engine.ownsDevice || this.losses >= MOST_LOSSES);
    return isGone && !this.hasGivenUp;
  }

  private async repair(fault: unknown, mayShrink: boolean): Promise<void> {
    const { frontier } = this;
    const { engine, report, at: goal } = frontier;
    for (;;) {
      this.check();
      try {
        if (hasCode(fault, "out-of-memory")) {
          this.safe = await frontier.save().catch(() => this.safe);
          engine.shrink();
        } else {
          if (this.losses++ > 0) await new Promise((resolve) => setTimeout(resolve, RESET_MILLISECONDS));
          await engine.renewDevice();
        }
        await frontier.restore(this.safe);
        await this.redo(goal);
        report.recoveries = (report.recoveries ?? 0) + 1;
        return;
      } catch (another) {
        if (!this.canMend(another, mayShrink)) throw another;
        fault = another;
      }
    }
  }
}
