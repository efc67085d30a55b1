// A pass over subdomains, as the driver sees it. Its state lies on the host, so any window can be solved again.
import { WaveRelaxError } from "../../errors.js";
import { inPart } from "../../problem/subdomains.js";
import type { Pass } from "../backend.js";
import { SMALLEST_FIELD } from "../budget.js";
import { unseen, type Observer } from "../observer.js";
import type { Report } from "../report.js";
import { noteError, noteWindow, restoreTally, tallyOf } from "../tally.js";
import type { Attempt } from "./attempt.js";
import type { Assembly, PartEngine } from "./engine.js";
import { followError } from "./growth.js";
import { PartLevels } from "./levels.js";
import { sensitivityOf } from "./rounding.js";
import { savedOf, type SavedParts, type State } from "./state.js";
import { finishWindow } from "./window.js";

export class PartPass implements Pass<SavedParts, Attempt> {
  readonly savesEachWindow = true;
  private assembly: Assembly;
  private saved: SavedParts;

  /** `end` is a time, and infinite for an endless pass. */
  constructor(
    readonly engine: PartEngine,
    private readonly latestAssembly: () => Assembly,
    readonly start: SavedParts,
    readonly end: number,
    readonly report: Report,
  ) {
    [this.assembly, this.saved] = [latestAssembly(), start];
  }

  get reached(): number {
    return this.saved.state.t;
  }

  async restore(saved: SavedParts): Promise<void> {
    this.saved = saved;
    restoreTally(this.report, saved.tally);
  }

  async save(): Promise<SavedParts> {
    return this.saved;
  }

  async switchTo(): Promise<void> {
    this.assembly = this.latestAssembly();
  }

  async advance(observer: Observer<Attempt>): Promise<Attempt> {
    const { engine, assembly, report, end } = this;
    observer.check();
    const loaded = await engine.load(assembly.pieces);
    const context = { ...assembly, loaded, report, end, room: engine.room, observer };
    const { attempt, state } = await finishWindow(context, this.saved.state);
    engine.keep(attempt);
    const mayMagnify = assembly.model.settings.isChecked && end < Infinity;
    const growth = mayMagnify ? await followError(attempt, state, unseen(observer.check)) : undefined;
    attempt.publish();
    this.note(attempt, { ...state, growth }, await largestError(attempt));
    return attempt;
  }

  progressOf(attempt: Attempt, isFinished: boolean): { fraction: number; t: number } {
    const { levels } = this.assembly.model.time;
    const t = isFinished ? attempt.end : attempt.setting.state.t;
    return { fraction: Math.min(1, (t - levels[0]) / (levels[levels.length - 1] - levels[0])), t };
  }

  valuesOf(attempt: Attempt, isFinished: boolean): PartLevels {
    // After a loss of the device, the engine has another attempt on the same window.
    return new PartLevels(() => (isFinished && this.engine.finished) || attempt, this.assembly.columns);
  }

  holds({ end }: Attempt): boolean {
    return this.engine.finished?.end === end;
  }

  conclude(): void {
    const { model, pieces } = this.assembly;
    const { fields, settings } = model;
    const size = Math.max(-this.saved.state.extent.least, this.saved.state.extent.most);
    if (size > 0 && size < SMALLEST_FIELD)
      throw new WaveRelaxError("precision", `${fields[0].name} is too small for float32. Use other units for it.`);
    const sensitivity = sensitivityOf(model, pieces, this.saved.state);
    const status = settings.isChecked ? "converged" : "stopped";
    Object.assign(this.report, sensitivity ? { status: "sensitive", sensitivity } : { status });
  }

  private note({ setting: { model, loaded }, history }: Attempt, state: State, error: number | undefined): void {
    const { report } = this;
    noteWindow(report, history, this.end === Infinity);
    report.options = { ...report.options, steps: [...state.steps] };
    if (loaded.shape.choosesSteps) report.steps = { accepted: Math.max(...state.steps), rejected: 0 };
    if (error !== undefined) noteError(report, model.fields[0].name, error);
    this.saved = { ...savedOf(model, state), tally: tallyOf(report) };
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
