import { hasCode } from "../errors.js";
import type { Pass, Saved } from "./backend.js";
import { unseen } from "./observer.js";

/** So many losses with no finished window between them are no accident. */
const MOST_LOSSES = 3;
/** A driver that has been reset may need a moment before it offers an adapter. */
const RESET_MILLISECONDS = 1000;

/** Keeps a pass going when its device is lost, or runs out of memory. */
export class Recovery {
  /** The latest state that is known to lie on the host, and whose levels the caller has been shown. */
  private safe: Saved;
  /** The device is gone, and the pass is not yet back where it was. */
  private isLost = false;
  private losses = 0;
  /** Counts repairs, so that reads which fail together share one. */
  private repairs = 0;
  private repairing: Promise<void> = Promise.resolve();

  constructor(
    private readonly pass: Pass,
    private readonly check: () => void,
  ) {
    this.safe = pass.start;
  }

  /** Brings the pass to its start. */
  async begin(): Promise<void> {
    const { pass, check } = this;
    this.safe = await this.protect(async () => pass.prepare?.(check) ?? pass.start);
    await this.protect(() => pass.restore(this.safe));
  }

  /** Notes the state after the finished window, which a loss of the device would otherwise take with it. */
  async secure(): Promise<void> {
    if (this.pass.savesEachWindow) this.safe = await this.protect(() => this.pass.save());
    this.losses = 0;
  }

  /** For a checkpoint, which must not skip levels that were lost with the device. */
  async latestState(): Promise<Saved> {
    return this.isLost && this.pass.savesEachWindow ? this.safe : this.pass.save();
  }

  /** Runs `work`. After a fault that can be mended, brings the pass back to where it was, and runs it again. */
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
    const { engine } = this.pass;
    if (hasCode(fault, "out-of-memory")) return mayShrink && engine.canShrink;
    if (!hasCode(fault, "device-lost") && !hasCode(fault, "no-adapter")) return false;
    this.isLost = true;
    return engine.ownsDevice && this.losses < MOST_LOSSES;
  }

  private async repair(fault: unknown, mayShrink: boolean): Promise<void> {
    const { pass, check } = this;
    const { engine, report, reached: goal } = pass;
    for (;;) {
      check();
      try {
        if (hasCode(fault, "out-of-memory")) {
          this.safe = await pass.save().catch(() => this.safe);
          engine.shrink();
        } else {
          if (this.losses++ > 0) await new Promise((resolve) => setTimeout(resolve, RESET_MILLISECONDS));
          await engine.renewDevice();
        }
        await pass.restore(this.safe);
        while (pass.reached < goal) await pass.advance(unseen(check), goal);
        report.recoveries = (report.recoveries ?? 0) + 1;
        this.isLost = false;
        return;
      } catch (another) {
        if (!this.canMend(another, mayShrink)) throw another;
        fault = another;
      }
    }
  }
}
