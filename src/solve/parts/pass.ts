// One pass over the span: it shows each window to the caller, and keeps the report.
import { WaveRelaxError } from "../../errors.js";
import { inPart } from "../../problem/subdomains.js";
import { SMALLEST_FIELD } from "../budget.js";
import { ENDLESS_HISTORY } from "../frontier.js";
import type { SolveOptions } from "../options.js";
import type { Report } from "../report.js";
import { SolveError } from "../solve-error.js";
import type { Attempt, Watcher } from "./attempt.js";
import type { Assembly, PartEngine } from "./engine.js";
import { followError } from "./growth.js";
import { PartLevels } from "./levels.js";
import { cancellationOf, driftAfter } from "./rounding.js";
import type { State } from "./state.js";
import { finishWindow } from "./window.js";

export class PartPass {
  private holder: { attempt: Attempt } | undefined;
  private visible: PartLevels | undefined;
  private stopReason: string | undefined;
  private resumed = performance.now();

  /** A new `assembly` takes effect with the next window. `end` is infinite for an endless pass. */
  constructor(
    private readonly engine: PartEngine,
    public assembly: Assembly,
    public state: State,
    private readonly end: number,
    private readonly report: Report,
    private readonly options: SolveOptions,
  ) {}

  async *windows(): AsyncGenerator<PartLevels, void> {
    const { report, end } = this;
    try {
      if (this.state.t >= end) this.conclude();
      while (this.state.t < end) {
        const { state: before, assembly } = this;
        const { attempt, state, errors } = await this.solve(assembly, before, true);
        const holder = (this.holder = { attempt });
        this.note(attempt, state, errors);
        if (state.t >= end) this.conclude();
        this.progress(state.t, report.windows - 1, attempt.history.length);
        const levels = (this.visible = new PartLevels(
          holder,
          assembly.columns,
          this.protector(holder, assembly, before),
        ));
        this.noteCost();
        if (levels.t.length > 0 || assembly.model.division?.every) yield levels;
        this.resumed = performance.now();
        this.release();
        if (state.t < end) this.check();
      }
      await this.engine.gpu.settle();
    } catch (error) {
      throw SolveError.from(this.stopReason ? new WaveRelaxError("cancelled", this.stopReason) : error, report);
    } finally {
      this.release();
      this.noteCost();
    }
  }

  /** Makes the pass fail at its next step. */
  stop(reason: string): void {
    this.stopReason = reason;
    this.release();
  }

  /** Finishes the window after a state, on a new device or with less memory if need be. */
  private async solve(
    assembly: Assembly,
    before: State,
    isSeen: boolean,
  ): Promise<{ attempt: Attempt; state: State; errors?: number }> {
    const { engine, end } = this;
    const report = isSeen ? this.report : structuredClone(this.report);
    const watcher: Watcher = {
      pause: async (attempt) => (isSeen ? this.pause(attempt, assembly) : this.check()),
      pausesAlways: isSeen && this.options.onIterate !== undefined,
    };
    for (;;) {
      let attempt: Attempt | undefined;
      try {
        this.check();
        const loaded = await engine.load(assembly.pieces);
        const finished = await finishWindow({ ...assembly, loaded, report, end, room: engine.room, watcher }, before);
        attempt = finished.attempt;
        const mayMagnify = assembly.model.settings.isChecked && end < Infinity;
        const unseen: Watcher = { pause: async () => this.check(), pausesAlways: false };
        const growth = mayMagnify ? await followError(attempt, finished.state, unseen) : undefined;
        attempt.publish();
        const errors = await largestError(attempt);
        engine.noteSuccess();
        return { attempt, state: { ...finished.state, growth }, errors };
      } catch (fault) {
        attempt?.dispose();
        await this.mend(fault);
      }
    }
  }

  private async mend(fault: unknown): Promise<void> {
    if (this.stopReason) throw fault;
    await this.engine.mend(fault);
    this.report.recoveries = (this.report.recoveries ?? 0) + 1;
  }

  /** If the device is lost while a window is read, that window is solved again. */
  private protector(
    holder: { attempt: Attempt },
    assembly: Assembly,
    before: State,
  ): (read: () => Promise<void>) => Promise<void> {
    const { t } = this.state;
    let repair: { of: Attempt; done: Promise<void> } | undefined;
    const redo = async (fault: unknown): Promise<void> => {
      await this.mend(fault);
      holder.attempt.dispose();
      const { attempt, state } = await this.solve(assembly, before, false);
      holder.attempt = attempt;
      if (state.t !== t) throw fault;
    };
    return async (read) => {
      for (;;) {
        await repair?.done;
        const { attempt } = holder;
        try {
          return await read();
        } catch (fault) {
          if (!(fault instanceof WaveRelaxError) || fault.code !== "device-lost") throw fault;
          if (repair?.of !== attempt) repair = { of: attempt, done: redo(fault) };
          await repair.done.catch((error: unknown) => {
            // A checkpoint must not skip levels that nobody has.
            if (this.state !== before) this.report.windows--;
            this.state = before;
            throw error;
          });
        }
      }
    };
  }

  private note(attempt: Attempt, state: State, error: number | undefined): void {
    const { report } = this;
    const { model, loaded } = attempt.setting;
    const [{ name }] = model.fields;
    this.state = state;
    report.windows++;
    report.history.push(attempt.history);
    if (this.end === Infinity) report.history = report.history.slice(-ENDLESS_HISTORY);
    report.options = { ...report.options, steps: [...state.steps] };
    if (loaded.shape.choosesSteps) report.steps = { accepted: Math.max(...state.steps), rejected: 0 };
    const earlier = Object.values(report.errors ?? {});
    if (error !== undefined) report.errors = { [name]: Math.max(error, ...earlier) };
  }

  private conclude(): void {
    const { fields, settings } = this.assembly.model;
    const size = Math.max(-this.state.extent.least, this.state.extent.most);
    if (size > 0 && size < SMALLEST_FIELD)
      throw new WaveRelaxError("precision", `${fields[0].name} is too small for float32. Use other units for it.`);
    this.report.status = settings.isChecked ? "converged" : "stopped";
    const { growth, extent } = this.state;
    const error = (growth?.worst ?? 0) / (extent.most - extent.least);
    if (error > settings.tolerance)
      return void Object.assign(this.report, {
        status: "sensitive",
        sensitivity: { error, reliableUntil: growth?.reliableUntil },
      });
    // A linear problem is refined instead.
    const { pieces, model } = this.assembly;
    if (!settings.isChecked || pieces.every(({ isLinear }) => isLinear)) return;
    const { drift, steps, reliableUntil } = this.state;
    const sensitivity = model.time.isSecondOrder
      ? { error: driftAfter(drift, Math.max(...steps)), reliableUntil }
      : { error: cancellationOf(pieces), reliableUntil: model.time.levels[0] };
    if (sensitivity.error > settings.tolerance) Object.assign(this.report, { status: "sensitive", sensitivity });
  }

  private async pause(attempt: Attempt, { columns }: Assembly): Promise<void> {
    const { onIterate } = this.options;
    const [window, iteration] = [this.report.windows, attempt.history.length];
    this.check();
    this.progress(this.state.t, window, iteration);
    if (!onIterate) return;
    attempt.publish();
    const levels = (this.visible = new PartLevels({ attempt }, columns));
    if (levels.t.length > 0) await onIterate(Object.assign(levels, { window, iteration }));
    levels.expire();
    this.check();
    attempt.withdraw();
  }

  private progress(t: number, window: number, iteration: number): void {
    const { levels } = this.assembly.model.time;
    const fraction = Math.min(1, (t - levels[0]) / (levels[levels.length - 1] - levels[0]));
    this.options.onProgress?.({ fraction, t, window, iteration });
  }

  private check(): void {
    if (this.stopReason || this.options.signal?.aborted)
      throw new WaveRelaxError("cancelled", "The solve was cancelled.");
  }

  private release(): void {
    this.visible?.expire();
    this.holder?.attempt.dispose();
  }

  private noteCost(): void {
    const { report, engine } = this;
    const now = performance.now();
    report.seconds.solve += (now - this.resumed) / 1000;
    this.resumed = now;
    report.gpuBytes = engine.gpu.peakBytes;
    report.adapter = engine.gpu.adapter;
  }
}

/** Over each part's own nodes and levels, if there is an exact solution. */
async function largestError(attempt: Attempt): Promise<number | undefined> {
  const { loaded, clocks } = attempt.setting;
  if (!loaded.pieces[0].part.model.fields[0].exact) return undefined;
  const rows = await Promise.all(clocks.map((_, p) => attempt.rowsOf(p)));
  let largest = 0;
  loaded.pieces.forEach((piece, p) => {
    const { exact } = piece.part.model.fields[0];
    clocks[p].levels.forEach((t, n) => {
      const first = n * clocks[p].stagesPerStep * piece.count;
      const values = exact ? inPart(piece.part, () => piece.tabulate(exact.value, t)) : [];
      values.forEach(
        (value, node) =>
          (largest = Math.max(largest, Math.abs(rows[p][first + node] + piece.units.offset - value) || 0)),
      );
    });
  });
  return largest;
}
