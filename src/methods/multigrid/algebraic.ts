// Multigrid waveform relaxation for a system given by matrices. The cycle and the sweeps are those of a grid. The coarse
// problems are made from the terms that are linear in the fields, and solve for a correction.
import { chunksFor } from "../../../shaders/layout.js";
import { sparseTransferShader } from "../../../shaders/sparse-transfer.js";
import { WaveRelaxError } from "../../errors.js";
import { linearForm } from "../../expression/linear.js";
import { add, multiply, sum } from "../../expression/simplify.js";
import { gather, gathersIn, nodesOf, ONE, rowSum, sample, ZERO, type Expression } from "../../expression/tree.js";
import type { Dispatch } from "../../gpu/gpu.js";
import { Level, LoadedOperator, waveform } from "../../gpu/level.js";
import { packTables } from "../../gpu/tables.js";
import { rowsOf, type Matrix } from "../../problem/matrix.js";
import type { Model } from "../../problem/model.js";
import { aggregate, linkSizes } from "../../space/aggregation.js";
import type { Coupling } from "../../space/couplings.js";
import { isLinear } from "../../space/differences.js";
import { Grid } from "../../space/grid.js";
import { linearise, type Linearised } from "../../space/linearised.js";
import { Mesh } from "../../space/mesh.js";
import { operatorOf } from "../../space/operator.js";
import { rateTrees } from "../../space/rates.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { ChosenOptions, MethodContext, Relaxation } from "../relaxation.js";
import { PointSweeps } from "../sweeps.js";
import { cycle, type CycleKind, type Stage } from "./cycles.js";
import type { Link } from "./link.js";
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
  private coarseOperator: LoadedOperator | undefined;
  private work: Dispatch[] = [];

  constructor(private readonly context: MethodContext) {
    const { system, finest, mostSteps } = context;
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
    const [levels, links] = [[finest], [] as Link[]];
    this.couplingRates = [couplingRate(problem)];
    const longest = { closes: model.time.period === "known", duration: mostSteps };
    const needsMore = (): boolean => gridsInUse(model, [...this.couplingRates, 0], longest) > levels.length;
    const mayBeSlow = system.isLinear && needsMore();
    while (needsMore()) {
      const aggregation = aggregate(problem);
      if (!aggregation) break;
      problem = aggregation.coarse;
      levels.push(this.coarseLevel(problem));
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
    this.coarseOperator?.prepare(window);
    const count = gridsInUse(this.context.system.model, this.couplingRates, window);
    this.work = cycle(this.stages.slice(0, count), this.kind, "iterate");
  }

  iteration(): Dispatch[] {
    return this.work;
  }

  private coarseLevel({ masses, jacobian }: Linearised): Level {
    const { system, finest, shared, mostSteps } = this.context;
    const last = rowsOf(masses[0]) - 1;
    const axes = [{ ...system.model.axes[0], max: last, cells: last }];
    const model: Model = { ...system.model, axes, delays: undefined };
    const nameOf = (f: number, g: number): string => `${f} by ${g}`;
    const couplings = new Map<string, Coupling>(
      jacobian.flatMap((row, f) =>
        row.flatMap((part, g) => (part ? [[nameOf(f, g), { axis: 0, matrix: part.matrix }] as const] : [])),
      ),
    );
    const mesh = new Mesh(model, Grid.finest(axes), new Map(), undefined, couplings);
    const equations = jacobian.map((row, f) => {
      const terms = row.map((part, g) =>
        !part
          ? ZERO
          : add(multiply(rowSum(nameOf(f, g)), sample(g)), part.hasLinks ? gather(nameOf(f, g), sample(g)) : ZERO),
      );
      return { mass: ONE, stencil: [], rest: sum(terms), source: ZERO };
    });
    const { arena } = finest;
    const operator = (this.coarseOperator ??= new LoadedOperator(
      arena,
      operatorOf(model, equations, false, couplings),
      new Map(),
      mostSteps,
      finest.operator.memory,
    ));
    const layout = { ...finest.rhs.layout, size: mesh.grid.size };
    return new Level(arena, shared, {
      mesh,
      stencils: masses.map(({ weights }) => ({ mass: weights, terms: [] })),
      operator,
      u: waveform(arena, "coarse solution", { ...layout, history: chunksFor(model.time.order) }),
      rhs: waveform(arena, "coarse right-hand side", layout),
      isFinest: false,
    });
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

/** The fastest rate, per mean step, at which a node takes on its neighbours' values. */
function couplingRate({ masses, jacobian }: Linearised): number {
  let fastest = 0;
  jacobian.forEach((row, f) => {
    const { starts, columns, weights } = masses[f];
    const sizes = row.flatMap((part) => (part?.hasLinks ? [linkSizes(part.matrix)] : []));
    for (let node = 0; node + 1 < starts.length; node++)
      for (let k = starts[node]; k < starts[node + 1]; k++)
        if (columns[k] === node) for (const own of sizes) fastest = Math.max(fastest, own[node] / weights[k]);
  });
  return fastest;
}

function linkOf(fine: Level, coarse: Level, matrices: Record<"restriction" | "interpolation", Matrix>): Link {
  const buffersOf = ({ starts, columns, weights }: Matrix): { tables: GPUBuffer } => ({
    tables: fine.arena.upload("transfer weights", packTables([], undefined, [starts, columns, weights])),
  });
  const down = coarse.dispatch(sparseTransferShader("restrict"), {
    nodes: coarse.all,
    fields: coarse.allFields,
    waveforms: { source: fine.scratch, goal: coarse.rhs, cleared: coarse.u },
    buffers: buffersOf(matrices.restriction),
  });
  const up = fine.onUnknowns(sparseTransferShader("correct"), {
    waveforms: { source: coarse.u, goal: fine.u },
    buffers: buffersOf(matrices.interpolation),
  });
  return { down: [down], up, pose: [], lift: [] };
}
