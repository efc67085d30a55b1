import { statfs } from "node:fs/promises";
import { dirname } from "node:path";
import { WaveRelaxError } from "../errors.js";
import { batchesOf, frameLength, type Result } from "../io/result.js";
import type { Model } from "../problem/model.js";
import { collect } from "../solve/collect.js";
import { integralsOf } from "../solve/integrals.js";
import { arrayTypeOf, shapeOf, type KeptLevels } from "../solve/levels.js";
import { refuseCheckpoint } from "../solve/records.js";
import { axesOf } from "../solve/solution.js";
import type { WindowSolver } from "../solve/solver.js";
import type { Journal } from "./journal.js";

/** A state is saved after a second, and then whenever the solve has grown a twentieth older. So there are never many. */
const FIRST_INTERVAL_MILLISECONDS = 1000;
const GROWTH = 1 / 20;

export const resultBytes = (model: Model): number =>
  shapeOf(model, model.time.kept.length).reduce(
    (a, b) => a * b,
    model.fields.length * arrayTypeOf(model).BYTES_PER_ELEMENT,
  );

export async function checkRoom(path: string, bytes: number): Promise<void> {
  const disk = await statfs(dirname(path)).catch(() => undefined);
  if (!disk?.blocks || bytes < disk.bavail * disk.bsize) return;
  const size = (count: number): string => `${(count / 2 ** 30).toFixed(1)} GiB`;
  const message =
    `The result and its checkpoint would take ${size(bytes)} or more, and the disk has ${size(disk.bavail * disk.bsize)} free. ` +
    'Use fewer cells, or keep fewer levels with "output": { "every": ... }.';
  throw new WaveRelaxError("too-large", message, path);
}

function integralsOver(model: Model, result: Result): Record<string, Float64Array> {
  const all = Object.fromEntries((model.integrals ?? []).map(({ name }) => [name, new Float64Array(result.t.length)]));
  for (const [first, count] of batchesOf(result)) {
    const fields = result.fields.map((name) => result.read(name, first, count));
    const some = integralsOf(model, result.t.subarray(first, first + count), fields);
    for (const [name, values] of Object.entries(some)) all[name].set(values, first);
  }
  return all;
}

/** A solve that streams its levels and, now and then, its state to a journal. */
export class Recording {
  private readonly frameBytes: number;
  private readonly keepsLevels: boolean;
  private levels: number;
  private windowsSaved = 0;
  private readonly began = performance.now();
  private savedAt = this.began;

  constructor(
    private readonly solver: WindowSolver,
    private readonly journal: Journal,
    { keepsLevels, needsLevels }: { keepsLevels: boolean; needsLevels: boolean },
  ) {
    this.keepsLevels = keepsLevels;
    this.frameBytes = frameLength(solver) * arrayTypeOf(solver.model).BYTES_PER_ELEMENT;
    this.levels = solver.levelsBehind;
    if (needsLevels && journal.levelCount(this.frameBytes) < this.levels)
      refuseCheckpoint(
        "This checkpoint lacks the levels before it, so no output can be written. Resume it without --out, or start afresh.",
      );
  }

  async run(): Promise<void> {
    // A journal begins with a state, so that it can be resumed from the moment that it exists.
    if (this.levels === 0) this.journal.addState(await this.solver.stateRecord());
    await collect(this.solver, async (window, first) => {
      const startsOver = first < this.levels;
      if (startsOver) {
        this.journal.clear();
        this.windowsSaved = 0;
      }
      if (this.keepsLevels) await this.store(window, first);
      this.levels = first + window.t.length;
      const now = performance.now();
      const isDue = now - this.savedAt > Math.max(FIRST_INTERVAL_MILLISECONDS, GROWTH * (now - this.began));
      if ((isDue || (startsOver && this.journal.path)) && this.solver.report.status === "unfinished") await this.save();
    });
  }

  /** Makes the file hold all that is finished. */
  async save(): Promise<void> {
    const { solver, journal } = this;
    const { windows } = solver.report;
    journal.addState(await solver.stateRecord(this.windowsSaved));
    journal.flush();
    [this.windowsSaved, this.savedAt] = [windows, performance.now()];
  }

  /** The levels that are finished. */
  get result(): Result {
    const { solver, journal } = this;
    const { fields, model } = solver;
    const Values = arrayTypeOf(model);
    const resultOf = (t: Float64Array, axes: Result["axes"], part?: number): Result => ({
      ...{ t, axes, fields },
      read(name, first, count) {
        const values = new Values(count * frameLength({ axes }));
        journal.read(fields.indexOf(name), first, values, frameLength({ axes }) * Values.BYTES_PER_ELEMENT, part);
        return values;
      },
    });
    const whole = resultOf(solver.t.subarray(0, this.levels), solver.axes);
    return {
      ...whole,
      integrals: model.integrals && integralsOver(model, whole),
      parts: model.division?.isWhole
        ? undefined
        : model.division?.parts.map((part, p) => resultOf(journal.timesOf(p), axesOf(part.model), p)),
    };
  }

  private async store(window: KeptLevels, first: number): Promise<void> {
    const { axes, fields, model } = this.solver;
    for (const [start, count] of batchesOf({ t: window.t, axes })) {
      const values = fields.map(() => new (arrayTypeOf(model))(count * frameLength({ axes })));
      await Promise.all(fields.map((name, f) => window.readInto(name, values[f], start, count)));
      this.journal.addLevels(first + start, values);
    }
    (await window.readParts()).forEach((levels, part) => this.journal.addPartLevels(part, levels));
  }
}
