// Multigrid waveform relaxation for a system given by matrices. The cycle and the sweeps are those of a grid. The coarse
// problems are made from the terms that are linear in the fields, and solve for a correction.
import { WaveRelaxError } from "../../errors.js";
import { linearForm } from "../../expression/linear.js";
import { multiply, sum } from "../../expression/simplify.js";
import { gathersIn, nodesOf, ONE, type Expression } from "../../expression/tree.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Model } from "../../problem/model.js";
import { aggregate } from "../../space/aggregation.js";
import { isLinear } from "../../space/differences.js";
import { linearise } from "../../space/linearised.js";
import { rateTrees } from "../../space/rates.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { ChosenOptions, MethodContext, Relaxation } from "../relaxation.js";
import { PointSweeps } from "../sweeps.js";
import { cycle, type CycleKind, type Stage } from "./cycles.js";
import type { Link } from "./link.js";
import { couplingRate, linkOf, MatrixLevels } from "./matrix-levels.js";
import { gridsInUse, WEAK_SWEEPS } from "./plan.js";
import { plainSmoother } from "./smoother.js";

const GRID_OPTIONS = ["smoother", "coarsening", "coarseOperator", "restriction"] as const;

export class AlgebraicMultigrid implements Relaxation {
  readonly name = "multigrid";
  readonly options: ChosenOptions;
  readonly assumedFactor: number;
  readonly needsAcceleration = false;
  readonly mayHideSlowModes: boolean;
  private readonly kind: CycleKind;
  private readonly stages: Stage[];
  private readonly couplingRates: number[];
  private readonly coarse: MatrixLevels;
  private work: Dispatch[] = [];

  constructor(private readonly context: MethodContext) {
    const { system, finest, shared, mostSteps } = context;
    const { model, equations } = system;
    checkOptions(model);
    const {
      cycle: kind = "V",
      smoothing: [pre, post] = [1, 1],
      start = "constant",
      timeSolver,
      method,
    } = model.settings;
    const sweeps = new PointSweeps(timeSolver, mostSteps);
    let problem = linearise(
      system,
      rateTrees(system).map(linearPart),
      model.time.levels[model.time.levels.length >> 1],
    );
    this.coarse = new MatrixLevels(finest, model, shared, mostSteps);
    const [levels, links] = [[finest], [] as Link[]];
    this.couplingRates = [couplingRate(problem)];
    const longest = { closes: model.time.period === "known", duration: mostSteps };
    const needsMore = (): boolean => gridsInUse(model, [...this.couplingRates, 0], longest) > levels.length;
    const mayBeSlow = system.isLinear && needsMore();
    while (needsMore()) {
      const aggregation = aggregate(problem);
      if (!aggregation) break;
      problem = aggregation.coarse;
      levels.push(this.coarse.levelOf(problem));
      links.push(linkOf(levels[levels.length - 2], levels[levels.length - 1], aggregation));
      this.couplingRates.push(couplingRate(problem));
    }
    this.stages = levels.map((level, i) => {
      const sweep = sweeps.over(level, level.colours);
      const sweepsToSolve = method.coarsestSweeps ?? Math.min(WEAK_SWEEPS, level.active.count);
      return { smoother: plainSmoother(level, sweep, sweep, { pre, post, sweepsToSolve }), hold: [], link: links[i] };
    });
    this.kind = kind;
    this.assumedFactor = timeSolver === "lagged" ? 0.85 : 0.5;
    // Aggregates know only errors that are locally constant, and a matrix may have other slow ones.
    // The probe takes the equations without their sources, which a product with a known vector would still add.
    const hasKnownProduct = gathersIn(...equations.map(({ rest }) => rest)).some(({ inner }) =>
      linearForm(inner).has(ONE),
    );
    this.mayHideSlowModes = mayBeSlow && !hasKnownProduct;
    this.options = {
      cycle: kind,
      smoothing: [pre, post],
      start: typeof start === "string" ? start : Object.keys(start)[0],
      timeSolver: [...sweeps.used].join(" and "),
      ordering: "coloured",
      colours: finest.colours.length,
      coarsening: "aggregation",
      levels: levels.length,
    };
  }

  begin(window: TimeWindow): undefined {
    this.coarse.prepare(window);
    const count = gridsInUse(this.context.system.model, this.couplingRates, window);
    this.work = cycle(this.stages.slice(0, count), this.kind, "iterate");
  }

  iteration(): Dispatch[] {
    return this.work;
  }
}

function checkOptions({ settings: { method, start }, matrices }: Model): void {
  if (!matrices) {
    const message = 'Collocation has no coarse grids. Use "auto", which solves all nodes or whole lines at once.';
    throw new WaveRelaxError("unsupported", message, "solver.method");
  }
  const option = GRID_OPTIONS.find((key) => method[key] !== undefined && method[key] !== "auto");
  const place = option
    ? `method.${option}`
    : start === "fmg"
      ? "start"
      : (method.ordering ?? "auto").match(/down|lexi/) && "method.ordering";
  if (place)
    throw new WaveRelaxError(
      "unsupported",
      "This needs a grid, and matrices have none. Leave it out.",
      `solver.${place}`,
    );
}

/** A nonlinear term would be known only as it is at the start. */
function linearPart(rate: Expression): Expression {
  const terms = [...linearForm(rate)].filter(
    ([term]) => nodesOf(term).length === 1 && (term.kind !== "gather" || isLinear(term.inner)),
  );
  return sum(terms.map(([term, factor]) => multiply(factor, term)));
}
