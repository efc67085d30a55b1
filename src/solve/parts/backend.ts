// The backend of a problem with subdomains.
import { onDemand, withParts } from "../../on-demand.js";
import type { Model } from "../../problem/model.js";
import type { Problem } from "../../problem/problem.js";
import { asUndivided, refuseOnParts } from "../../problem/subdomains.js";
import type { Backend } from "../backend.js";
import { gpuFor } from "../device-keeper.js";
import type { PassOptions, SolveOptions } from "../options.js";
import type { Report } from "../report.js";
import { emptyReport } from "../reporting.js";
import { assemble, PartEngine, type Assembly } from "./engine.js";
import { PartPass } from "./pass.js";
import { initialState, savedOf, stateFrom, type SavedParts } from "./state.js";

const FORMAT = onDemand(() => import("./checkpoint.js"));

export class PartBackend implements Backend<SavedParts> {
  readonly format = FORMAT;

  private constructor(
    readonly engine: PartEngine,
    private assembly: Assembly,
  ) {}

  static async create(model: Model, problem: Problem, { device }: SolveOptions): Promise<PartBackend> {
    let engine: PartEngine | undefined;
    try {
      const assembly = await withParts(() => assemble(model));
      engine = new PartEngine(await gpuFor(device), !device);
      await engine.load(assembly.pieces);
      return new PartBackend(engine, assembly);
    } catch (error) {
      engine?.dispose();
      throw asUndivided(error, problem);
    }
  }

  get model(): Model {
    return this.assembly.model;
  }

  use(model: Model): void {
    this.assembly = assemble(model);
  }

  emptyReport(): Report {
    const { isChecked, tolerance, refinedTolerance } = this.model.settings;
    return {
      ...emptyReport(this.engine, { method: this.assembly.choice.label, options: {} }),
      ...(isChecked && { tolerance: refinedTolerance ?? tolerance }),
    };
  }

  initialState(): SavedParts {
    return savedOf(this.model, initialState(this.assembly.pieces));
  }

  stateFor({ start, endless = false }: PassOptions): SavedParts | undefined {
    const { model, pieces } = this.assembly;
    if (endless && pieces.some(({ part }) => !part.model.time.even))
      refuseOnParts("an endless pass with uneven or chosen steps", "endless");
    return start && savedOf(model, stateFrom(model, pieces, start, this.endOf(endless)));
  }

  async newPass(start = this.initialState(), isEndless: boolean): Promise<PartPass> {
    return new PartPass(this.engine, () => this.assembly, start, this.endOf(isEndless), this.emptyReport());
  }

  private endOf(isEndless: boolean): number {
    return isEndless ? Infinity : (this.model.time.levels.at(-1) as number);
  }
}
