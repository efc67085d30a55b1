// The backend that solves each window on the whole grid.
import { refuseUnsupported } from "../errors.js";
import { nodesOf } from "../expression/tree.js";
import { onDemand, withParts } from "../on-demand.js";
import type { Model } from "../problem/model.js";
import type { System } from "../space/system.js";
import { carriedLevels } from "../time/schedule.js";
import type { Backend } from "./backend.js";
import { gpuFor } from "./device-keeper.js";
import { checkedSystem, Engine } from "./engine.js";
import { GridPass, type Advance, type Estimator } from "./grid-pass.js";
import type { PassOptions, SolveOptions } from "./options.js";
import type { Report } from "./report.js";
import { emptyReport, methodOf, type MethodPart } from "./reporting.js";
import { initialSnapshot, snapshotFrom, type Snapshot } from "./snapshot.js";
import { settledSystem } from "./start/settled.js";
import { STEP_CONTROL } from "./window.js";

const FORMAT = onDemand(() => import("./grid-format.js"));
const ESTIMATES = onDemand(() => import("./discretization.js"));
const KNOWN_PERIOD = onDemand(() => import("./periodic/known.js"));
const ORBIT = onDemand(() => import("./periodic/orbit.js"));

export class GridBackend implements Backend<Snapshot> {
  readonly format = FORMAT;
  private readonly estimator: Estimator;

  private constructor(
    readonly engine: Engine,
    private system: System,
    private readonly method: MethodPart,
    private readonly signal?: AbortSignal,
  ) {
    this.estimator = estimatorOn(engine);
  }

  /** Windows are planned for the model as `written`, so that a resumed solve has those of the one that was stopped. */
  static async create(model: Model, written: Model, { device, signal }: SolveOptions): Promise<GridBackend> {
    const system = await withParts(() => checkedSystem(model, device));
    const engine = new Engine(await gpuFor(device), written, !device);
    try {
      const workspace = await engine.fittingWorkspaceFor(await settledSystem(engine.gpu, system, signal));
      if (model.time.adaptive && !workspace.relaxation.takesOwnSteps)
        await (await STEP_CONTROL.load()).prepareErrorMeter(workspace);
      return new GridBackend(engine, system, methodOf(workspace), signal);
    } catch (error) {
      engine.dispose();
      throw error;
    }
  }

  get model(): Model {
    return this.system.model;
  }

  use(model: Model, isMidPass: boolean): void {
    if (isMidPass) checkSwitch(this.model, model);
    this.system = checkedSystem(model, this.engine.gpu.device);
  }

  emptyReport(): Report {
    return emptyReport(this.engine, this.method);
  }

  initialState(): Snapshot {
    return initialSnapshot(this.system);
  }

  stateFor({ start, endless = false }: PassOptions): Snapshot | undefined {
    if (this.model.time.period && (start || endless))
      refuseUnsupported("A periodic solution has no start and no end. Show its one window again and again.");
    return start && snapshotFrom(this.system, start, endless);
  }

  async newPass(start: Snapshot | undefined, isEndless: boolean): Promise<GridPass> {
    const { engine, estimator } = this;
    const system = await settledSystem(engine.gpu, this.system, this.signal);
    const options = { isEndless, estimator, advance: system.model.time.period && periodFinder(system.model) };
    return new GridPass(engine, system, start ?? initialSnapshot(system), this.emptyReport(), options);
  }
}

function checkSwitch(before: Model, after: Model): void {
  const advice = "so it can change only between passes. Leave the loop over windows() first.";
  for (const leaf of after.region ? nodesOf(after.region) : [])
    if (leaf.kind === "name" && after.parameters.get(leaf.name) !== before.parameters.get(leaf.name))
      refuseUnsupported(`${leaf.name} shapes the region, ${advice}`);
  if (carriedLevels(after.time) !== carriedLevels(before.time))
    refuseUnsupported(`This makes a delay longer than the past that is kept, ${advice}`);
}

function periodFinder({ time }: Model): Advance {
  return async (frontier, observer) =>
    time.period === "known"
      ? (await KNOWN_PERIOD.load()).finishPeriod(frontier, observer)
      : (await ORBIT.load()).findOrbit(frontier, observer, time);
}

function estimatorOn(engine: Engine): Estimator {
  let latest: { model: Model; tolerance: number | undefined } | undefined;
  return {
    async tolerance(system, check) {
      const { model } = system;
      if (latest?.model !== model)
        latest = { model, tolerance: await (await ESTIMATES.load()).toleranceFor(engine.gpu, system, check) };
      return latest.tolerance;
    },
    errors: async (system, check) => (await ESTIMATES.load()).estimateErrors(engine.gpu, system, check),
  };
}
