// DABSOR, the block SOR waveform relaxation of Yang for saddle-point systems. A sweep solves the momentum equations over the
// window with the pressure held, and then corrects the pressure by the constraint's residual. It works on corrections throughout.
import { chunksFor, LEVELS_PER_CHUNK } from "../../../shaders/layout.js";
import { TAPS } from "../../../shaders/product.js";
import { valueWeights } from "../../analysis/saddle-modes.js";
import { largest } from "../../expression/evaluate.js";
import { IN_TIME } from "../../expression/tree.js";
import type { Waveform } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import { waveform } from "../../gpu/level.js";
import { multiplication, type ProductOptions, type Spread } from "../../gpu/product.js";
import { buildMatrix, rowsOf, type Matrix } from "../../problem/matrix.js";
import { range } from "../../space/grid.js";
import { balanceCheck } from "../../space/saddle/balance.js";
import { saddleOf, type Saddle } from "../../space/saddle/saddle.js";
import { diagonalMatrix, diagonalOf, scaledRows } from "../../space/sparse.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { ChosenOptions, MethodContext, Relaxation } from "../relaxation.js";
import { PointSweeps } from "../sweeps.js";
import { cahouetChabardPlan } from "./cahouet-chabard.js";
import { InnerSolve } from "./inner.js";
import { noiseOf, type Noise } from "./noise.js";
import type { Plan } from "./plan.js";
import { publishedPlan, weightsOfLongestStep } from "./published.js";

/** The inner solves, and the hump, make a sweep slower than its radius says. */
const LEAST_ASSUMED_FACTOR = 0.5;
const SLOW_FACTOR = 0.8;
/** A sum over the pressures is taken in stages, with this many terms to a thread. */
const TERMS_PER_SUM = 64;

export class Dabsor implements Relaxation {
  readonly name = "dabsor";
  readonly options: ChosenOptions;
  readonly assumedFactor: number;
  readonly isClassical: boolean;
  readonly needsAcceleration: boolean;
  readonly mayHideSlowModes = false;
  readonly longestWindow: number | undefined;
  private readonly saddle: Saddle;
  private readonly plan: Plan;
  private readonly solves: Record<"velocity" | "pressure", InnerSolve>;
  private readonly taps: GPUBuffer;
  /** The work before, between and after the two inner solves. */
  private readonly parts: Dispatch[][];
  private readonly noiseAt: Noise;
  private readonly checkBalance: ((t: number) => void) | undefined;
  private amplification = { weights: 1, hump: 1 };
  private work: Dispatch[] = [];

  constructor(private readonly context: MethodContext) {
    const { system, finest, mostSteps } = context;
    const { settings, fields } = system.model;
    const saddle = (this.saddle = saddleOf(system));
    const plan = (this.plan = planFor(saddle, mostSteps));
    const sweeps = new PointSweeps(settings.timeSolver, mostSteps);
    this.solves = {
      velocity: new InnerSolve(context, plan.momentum, sweeps, plan.cycles.velocity),
      pressure: new InnerSolve(context, plan.schur, sweeps, plan.cycles.pressure, plan.schurSolvable),
    };
    this.taps = finest.arena.storage("filter", 4 * TAPS * LEVELS_PER_CHUNK * chunksFor(mostSteps));
    this.parts = this.products();
    this.noiseAt = noiseOf(saddle, mostSteps);
    const dataVary = fields.some(({ isMultiplier, rate }) => isMultiplier && rate.varies & IN_TIME);
    this.checkBalance = dataVary ? balanceCheck(saddle) : undefined;
    this.assumedFactor = Math.min(1 - 1e-9, Math.max(LEAST_ASSUMED_FACTOR, plan.factor));
    this.isClassical = plan.local === undefined;
    this.needsAcceleration = !this.isClassical && settings.isChecked && plan.factor > SLOW_FACTOR;
    this.longestWindow = plan.longestWindow;
    const { start = "constant" } = settings;
    this.options = {
      ...plan.options,
      innerCycles: [plan.cycles.velocity, plan.cycles.pressure],
      start: typeof start === "string" ? start : Object.keys(start)[0],
      timeSolver: [...sweeps.used].join(" and "),
    };
  }

  begin(window: TimeWindow): undefined {
    const { plan, solves, parts } = this;
    const taps = new Float32Array(TAPS * LEVELS_PER_CHUNK * chunksFor(window.steps));
    let weights = 0;
    for (const n of range(window.steps)) {
      const own = valueWeights(window.weightsOf(n + 1));
      const first = TAPS * (n - (n % LEVELS_PER_CHUNK)) + (n % LEVELS_PER_CHUNK);
      plan.taps(own).forEach((tap, lag) => (taps[first + LEVELS_PER_CHUNK * lag] = tap));
      weights = Math.max(
        weights,
        own.reduce((total, weight) => total + Math.abs(weight), 0),
      );
      this.checkBalance?.(window.timeOf(n + 1));
    }
    this.context.finest.arena.gpu.write(this.taps, taps);
    this.amplification = { weights, hump: plan.hump(window) };
    this.work = [...parts[0], ...solves.velocity.on(window), ...parts[1], ...solves.pressure.on(window), ...parts[2]];
  }

  iteration(): Dispatch[] {
    return this.work;
  }

  noise(sizes: readonly number[]): number[] {
    const { weights, hump } = this.amplification;
    return this.noiseAt(sizes, weights).map((noise) => noise * Math.sqrt(hump));
  }

  private products(): Dispatch[][] {
    const { saddle, plan, solves, taps } = this;
    const { finest } = this.context;
    const { velocities, pressures, reported, reporting, momentumScales, constraintScales } = saddle;
    const [n, m] = [momentumScales.length, constraintScales.length];
    const product = (goal: Spread, matrix: Matrix, source: Spread, options?: ProductOptions): Dispatch[] =>
      rowsOf(matrix) > 0 ? [multiplication(finest, goal, matrix, source, options)] : [];
    const adds = { adds: true };
    const [residualOf, iterateOf] = [finest.scratch, finest.u].map((waveform) => (group: Omit<Spread, "waveform">) => ({
      ...group,
      waveform,
    }));
    const [force, x, defect, z, y] = [solves.velocity, solves.pressure]
      .flatMap(({ level }) => [level.rhs, level.u])
      .concat(this.vector(m))
      .map((waveform) => ({ waveform }));
    const inertia = diagonalOf(saddle.mass);
    const { local } = plan;
    const one = (): number => 1;
    return [
      [
        finest.residual("waveform"),
        ...product(
          force,
          diagonalMatrix(n, (row) => momentumScales[row]),
          residualOf(velocities),
        ),
        ...product(
          defect,
          diagonalMatrix(m, (row) => -constraintScales[row]),
          residualOf(pressures),
        ),
        ...product(iterateOf(reported), reporting.residuals, residualOf(reported), adds),
      ],
      product(defect, saddle.divergence, x, adds),
      [
        ...product(y, diagonalMatrix(m, one), z, { taps }),
        ...(local
          ? product(
              y,
              diagonalMatrix(m, (row) => local[row]),
              defect,
              adds,
            )
          : []),
        ...(plan.projects
          ? product(
              x,
              scaledRows(saddle.gradient, (row) => -1 / inertia[row]),
              z,
              adds,
            )
          : []),
        ...(saddle.floats ? this.centring(y, iterateOf(pressures)) : []),
        ...product(iterateOf(velocities), diagonalMatrix(n, one), x, adds),
        ...product(iterateOf(pressures), diagonalMatrix(m, one), y, adds),
        ...product(iterateOf(reported), reporting.velocities, x, adds),
        ...product(iterateOf(reported), reporting.pressures, y, adds),
      ],
    ];
  }

  /** Shifts a change so that the pressures will have the mean 0. */
  private centring(change: Spread, pressures: Spread): Dispatch[] {
    const { finest } = this.context;
    const total = this.saddle.constraintScales.length;
    const work: Dispatch[] = [];
    let sources = [change, pressures];
    for (let count = total; sources.length > 1 || count > 1;) {
      const [terms, goal] = [count, { waveform: this.vector((count = Math.ceil(count / TERMS_PER_SUM))) }];
      const sums = buildMatrix(count, terms, (row, add) => {
        for (let term = row; term < terms; term += count) add(term, 1);
      });
      work.push(...sources.map((source, i) => multiplication(finest, goal, sums, source, { adds: i > 0 })));
      sources = [goal];
    }
    const spreading = buildMatrix(total, 1, (_, add) => add(0, -1 / total));
    return [...work, multiplication(finest, change, spreading, sources[0], { adds: true })];
  }

  private vector(length: number): Waveform {
    const { arena, rhs } = this.context.finest;
    return waveform(arena, "pressure's change", { ...rhs.layout, size: [length, 1, 1], fields: 1 });
  }
}

/** By name, the method is the published one as long as that is fast: where a step is short against the fastest decay. */
function planFor(saddle: Saddle, mostSteps: number): Plan {
  const { settings, time } = saddle.system.model;
  const { name, schur, omega, tau, parameters } = settings.method;
  const inertia = diagonalOf(saddle.mass);
  const fastest = largest(diagonalOf(saddle.stiffness).map((friction, row) => friction / inertia[row]));
  const isShort = fastest > 0 && fastest <= weightsOfLongestStep(time)[0];
  const isPublished = (omega ?? tau ?? parameters) !== undefined || (name === "dabsor" && isShort);
  const kind = schur ?? (isPublished ? "diagonal" : "cahouet-chabard");
  return kind === "cahouet-chabard" ? cahouetChabardPlan(saddle, mostSteps) : publishedPlan(saddle, kind);
}
