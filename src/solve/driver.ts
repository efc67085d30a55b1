// The one loop over windows: it shows each to the caller, and keeps the cost in the report.
import { WaveRelaxError } from "../errors.js";
import type { Model } from "../problem/model.js";
import type { Pass, Saved } from "./backend.js";
import { KeptLevels } from "./levels.js";
import { checkSignal, type Observer } from "./observer.js";
import type { SolveOptions } from "./options.js";
import { Recovery } from "./recovery.js";
import { SolveError } from "./solve-error.js";

export class Driver<Window = unknown> {
  /** Set to make the windows from the next one on use other parameters. */
  nextModel: Model | undefined;
  readonly recovery: Recovery;
  private visible: KeptLevels | undefined;
  private stopReason: string | undefined;
  private resumed = performance.now();
  private readonly check = (): void => {
    if (this.stopReason) throw new WaveRelaxError("cancelled", this.stopReason);
    checkSignal(this.options.signal);
  };

  constructor(
    readonly pass: Pass<Saved, Window>,
    private readonly options: SolveOptions,
  ) {
    this.recovery = new Recovery(pass, this.check);
  }

  async *windows(): AsyncGenerator<KeptLevels, void> {
    const { pass, recovery, check } = this;
    const { report } = pass;
    const observer: Observer<Window> = {
      check,
      pause: (window, iterations) => this.pause(window, iterations),
      pausesAlways: this.options.onIterate !== undefined,
    };
    try {
      check();
      await recovery.begin();
      if (pass.reached >= pass.end) pass.conclude();
      while (pass.reached < pass.end) {
        check();
        await this.switchParameters();
        const window = await recovery.protect(() => pass.advance(observer));
        const isLast = pass.reached >= pass.end;
        if (isLast) pass.conclude();
        // Asked for now, it is read back together with the levels.
        else if (pass.savesEachWindow) void pass.save();
        const iteration = report.history.at(-1)?.length ?? 0;
        this.options.onProgress?.({ ...pass.progressOf(window, true), window: report.windows - 1, iteration });
        yield* this.show(window);
        if (this.stopReason && !isLast) check();
        if (!isLast) await recovery.secure();
      }
      await pass.engine.gpu.settle();
      await recovery.protect(async () => pass.finish?.(check));
    } catch (error) {
      // Work on the buffers of a stopped pass fails in many ways, which all have that one cause.
      throw SolveError.from(this.stopReason ? new WaveRelaxError("cancelled", this.stopReason) : error, report);
    } finally {
      this.visible?.expire();
      this.noteCost();
    }
  }

  /** Makes the pass fail at its next step. */
  stop(reason: string): void {
    this.stopReason = reason;
    this.visible?.expire();
  }

  private async switchParameters(): Promise<void> {
    for (let model; (model = this.nextModel);) {
      await this.recovery.protect(() => this.pass.switchTo(model));
      if (model === this.nextModel) this.nextModel = undefined;
      this.check();
    }
  }

  private async pause(window: Window, iteration: number): Promise<void> {
    const { pass } = this;
    const { onProgress, onIterate } = this.options;
    const counts = { window: pass.report.windows, iteration };
    this.check();
    onProgress?.({ ...pass.progressOf(window, false), ...counts });
    if (!onIterate) return;
    const levels = (this.visible = new KeptLevels(pass.valuesOf(window, false)));
    if (levels.t.length > 0) await onIterate(Object.assign(levels, counts));
    levels.expire();
    this.check();
  }

  private *show(window: Window): Generator<KeptLevels, void> {
    const { pass, recovery } = this;
    const values = pass.valuesOf(window, true);
    if (values.t.length === 0 && !values.hasOwnTimes) return;
    const protect = <T>(read: () => Promise<T>): Promise<T> =>
      recovery.protect(() => {
        if (pass.holds(window)) return read();
        throw new WaveRelaxError("gpu-error", "The device was lost, and the new one does not hold the same window.");
      }, false);
    const levels = (this.visible = new KeptLevels(values, protect));
    this.noteCost();
    try {
      yield levels;
    } finally {
      levels.expire();
      this.resumed = performance.now();
    }
  }

  private noteCost(): void {
    const now = performance.now();
    const { engine, report } = this.pass;
    report.seconds.solve += (now - this.resumed) / 1000 - (engine.setupSeconds - report.seconds.setup);
    report.seconds.setup = engine.setupSeconds;
    this.resumed = now;
    report.gpuBytes = engine.gpu.peakBytes;
    report.adapter = engine.gpu.adapter;
  }
}
