// The solver of a problem with subdomains.
import { WaveRelaxError } from "../../errors.js";
import { ownDevice } from "../../gpu/device.js";
import { Gpu } from "../../gpu/gpu.js";
import { onDemand, withParts } from "../../on-demand.js";
import { shownFields, type Model } from "../../problem/model.js";
import { located } from "../../problem/origin.js";
import type { Problem } from "../../problem/problem.js";
import { readProblem, withParameters } from "../../problem/read.js";
import { checkShape } from "../../problem/schema.js";
import { asUndivided, refuseOnParts } from "../../problem/subdomains.js";
import { positionOf } from "../../time/parts/timeline.js";
import { checkKeys, checkOptions, type PassOptions, type SolveOptions } from "../options.js";
import type { Report } from "../report.js";
import type { Tally } from "../snapshot.js";
import { axesOf, keptTimes, type Axes } from "../solution.js";
import { CHECKPOINT, type Solver } from "../solver.js";
import type { Source } from "../source.js";
import { Turns } from "../turns.js";
import { assemble, PartEngine, type Assembly } from "./engine.js";
import type { PartLevels } from "./levels.js";
import { PartPass } from "./pass.js";
import { initialState, stateFrom, type State } from "./state.js";

const RECORDS = onDemand(() => import("./checkpoint.js"));

export class PartSolver implements Solver, Source {
  readonly fields: readonly string[];
  readonly axes: Axes;
  readonly t: Float64Array;
  report: Report;
  readonly #problem: Problem;
  readonly #engine: PartEngine;
  readonly #options: SolveOptions;
  readonly #setupSeconds: number;
  #assembly: Assembly;
  /** What the next pass starts from, if not from the plain beginning. */
  #next: { state: State; tally?: Tally } | undefined;
  #latest: PartPass | undefined;
  readonly #turns = new Turns();
  #isDisposed = false;

  private constructor(
    problem: Problem,
    engine: PartEngine,
    assembly: Assembly,
    options: SolveOptions,
    seconds: number,
  ) {
    [this.#problem, this.#engine, this.#assembly, this.#options, this.#setupSeconds] = [
      problem,
      engine,
      assembly,
      options,
      seconds,
    ];
    [this.fields, this.axes, this.t] = [shownFields(this.model), axesOf(this.model), keptTimes(this.model)];
    this.report = this.#emptyReport();
  }

  static async create(
    input: Problem,
    options: SolveOptions,
    inspect?: (model: Model) => void | Promise<void>,
  ): Promise<PartSolver> {
    const began = performance.now();
    let engine: PartEngine | undefined;
    try {
      checkOptions(options);
      const [model, problem] = [await readProblem(input), checkShape(input)];
      await inspect?.(model);
      const resumption = options.resume && (await RECORDS.load()).readState(options.resume, model, problem);
      const assembly = await withParts(() => assemble(resumption?.model ?? model));
      engine = new PartEngine(new Gpu(options.device ?? (await ownDevice())), !options.device);
      await engine.load(assembly.pieces);
      const solver = new PartSolver(problem, engine, assembly, options, (performance.now() - began) / 1000);
      solver.#next = resumption;
      return solver;
    } catch (error) {
      engine?.dispose();
      throw located(asUndivided(error, input), input);
    }
  }

  get device(): GPUDevice {
    return this.#engine.gpu.device;
  }

  get model(): Model {
    return this.#assembly.model;
  }

  get solvedModel(): Model {
    return this.model;
  }

  get levelsBehind(): number {
    const { time } = this.model;
    const state = this.#next?.state;
    return !state || state.isFresh ? 0 : time.kept.filter((level) => level <= positionOf(time, state.t)).length;
  }

  async *windows(options: PassOptions = {}): AsyncGenerator<PartLevels, void> {
    this.#requireAlive();
    checkKeys(options, ["start", "endless"]);
    const { model, pieces } = this.#assembly;
    if (options.endless && pieces.some(({ part }) => !part.model.time.even))
      refuseOnParts("an endless pass with uneven or chosen steps", "endless");
    const end = options.endless ? Infinity : (model.time.levels.at(-1) as number);
    const beginning =
      options.start === undefined ? this.#next : { state: stateFrom(model, pieces, options.start, end) };
    if (beginning && positionOf(model.time, beginning.state.t) > positionOf(model.time, end))
      throw new WaveRelaxError(
        "checkpoint",
        "This checkpoint lies past the end of the span. Resume it with windows({ endless: true }).",
      );
    this.#next = undefined;
    this.#latest?.stop("A newer call of windows() has taken over this solver.");
    this.report = { ...this.#emptyReport(), ...structuredClone(beginning?.tally) };
    const state = beginning?.state ?? initialState(pieces);
    const windows = (this.#latest = new PartPass(
      this.#engine,
      this.#assembly,
      state,
      end,
      this.report,
      this.#options,
    )).windows();
    yield* this.#turns.through(windows);
  }

  setParameters(values: Record<string, number>): void {
    this.#requireAlive();
    this.#assembly = assemble(withParameters(this.model, values));
    if (this.#latest) this.#latest.assembly = this.#assembly;
  }

  async checkpoint(): Promise<Uint8Array> {
    const [state, { checkpointOf }] = await Promise.all([this.stateRecord(), CHECKPOINT.load()]);
    return checkpointOf([], state);
  }

  async stateRecord(historyBefore = 0): Promise<Uint8Array> {
    this.#requireAlive();
    const { model, pieces } = this.#assembly;
    const { windows, retries, refinements, iterations, history, errors } = this.report;
    const latest = {
      state: this.#latest?.state ?? initialState(pieces),
      tally: { windows, retries, refinements, iterations, history: history.slice(0, windows), errors },
    };
    const saved = this.#next ?? latest;
    return (await RECORDS.load()).stateRecord({ ...saved, model }, this.#problem, historyBefore);
  }

  sharpen(): boolean {
    return false;
  }

  dispose(): void {
    if (this.#isDisposed) return;
    this.#isDisposed = true;
    this.#latest?.stop("The solver was disposed.");
    this.#engine.dispose();
  }

  #emptyReport(): Report {
    const { gpu } = this.#engine;
    const { isChecked, tolerance, refinedTolerance } = this.model.settings;
    return {
      ...{ status: "unfinished", method: this.#assembly.choice.label, options: {} },
      ...{ windows: 0, retries: 0, iterations: 0, history: [] },
      ...(isChecked && { tolerance: refinedTolerance ?? tolerance }),
      seconds: { setup: this.#setupSeconds, solve: 0 },
      gpuBytes: gpu.peakBytes,
      adapter: gpu.adapter,
    };
  }

  #requireAlive(): void {
    if (this.#isDisposed) throw new WaveRelaxError("invalid-argument", "This solver was disposed. Create another.");
  }
}
