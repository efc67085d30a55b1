// The blocks, parameters and kernel of a classical relaxation. It takes no device, so that mode analysis can follow the same choices.
import {
  onePoleFit,
  optimalTaps,
  radiusAt,
  youngsParameter,
  type FormulaWeights,
  type Spectrum,
} from "../../analysis/sor-kernel.js";
import { refuseUnsupported } from "../../errors.js";
import { AXES } from "../../expression/tree.js";
import { onDemand } from "../../on-demand.js";
import type { Model } from "../../problem/model.js";
import { linesOf, type Blocks } from "../../space/blocks.js";
import { MASS_SPECTRUM } from "../../space/elements/spectra.js";
import type { Mesh } from "../../space/mesh.js";
import type { System } from "../../space/system.js";
import { Schedule, type TimeWindow } from "../../time/schedule.js";
import { hasGathers, isSelfDriven, isWaveOnALine, prefersLines } from "../choice.js";
import type { ChosenOptions } from "../relaxation.js";
import type { MatrixSplitting } from "./matrix-splitting.js";
import { JacobiSpectrum } from "./spectrum.js";

const BY_MATRIX = onDemand(() => import("./matrix-splitting.js"));
const COUPLED = onDemand(() => import("./coupled-spectrum.js"));

export type SweepName = "jacobi" | "gauss-seidel" | "sor" | "convolution-sor";

export const MOST_TAPS = 2048;
/** The kernel ends where the rest would add this part of what its sum lacks of 2. */
const TAIL = 1e-3;

export const formulaOf = (window: TimeWindow): FormulaWeights => ({
  differences: window.weightsOf(1),
  rates: window.rateWeights,
});

export class SweepPlan {
  readonly blocks: Blocks | undefined;
  /** In place of `blocks`, if matrices couple the nodes. */
  readonly byMatrix: MatrixSplitting | undefined;
  readonly spectrum: Spectrum;
  readonly massSpectrum: readonly [number, number];
  /** The Laplace variable of a single step. */
  readonly stepShift: number;
  readonly omega: number;
  /** Multiplies a block's own Jacobian. */
  readonly diagonalScale: number | undefined;
  readonly options: ChosenOptions;

  constructor(
    private readonly name: SweepName,
    private readonly system: System,
  ) {
    const { model } = system;
    const { method } = model.settings;
    checkFit(name, model);
    this.byMatrix = hasGathers(system) ? new BY_MATRIX.now.MatrixSplitting(system) : undefined;
    const estimates = this.byMatrix ?? new JacobiSpectrum(system);
    const blocks = (this.blocks = estimates instanceof JacobiSpectrum ? blocksOf(system, estimates) : undefined);
    const { differences, rates } = formulaOf(new Schedule({ ...model.time, hasHistory: true }).windowAt(0, 1));
    this.stepShift = differences[0] / rates[0];
    const shift = Math.min(this.stepShift, 4);
    const fitted =
      (isSelfDriven(model) && COUPLED.now.coupledSpectrum(system, shift, blocks)) || estimates.fitted(shift, blocks);
    this.spectrum = { ...fitted, radius: method.radius ?? fitted.radius };
    const [least, most] = (this.massSpectrum = massSpectrumOf(model, blocks));
    // With a mass matrix, Jacobi's method overshoots smooth errors by more than they are large.
    const isDamped =
      name === "jacobi" && method.form !== "diagonal" && most >= 2 && estimates instanceof JacobiSpectrum;
    const damping = isDamped ? Math.min(2 / (least + most), 2 / estimates.highest) : 1;
    this.omega = method.omega ?? (name === "sor" ? this.bestOmega() : damping);
    this.diagonalScale = method.form === "diagonal" ? 1 / this.omega : undefined;
    const isColoured = method.ordering !== "lexicographic";
    this.options = {
      blocks: blocks ? `lines along ${AXES[blocks.axis]}` : (this.byMatrix?.label ?? "point"),
      ...(method.splitting && { splitting: method.splitting }),
      ...(name !== "jacobi" && { ordering: isColoured ? "coloured" : "lexicographic" }),
      ...((name === "jacobi" || name === "sor") && { omega: this.omega, form: method.form ?? "correction" }),
      ...(name === "convolution-sor" && { kernel: method.kernel ?? "optimal", radius: this.spectrum.radius }),
    };
  }

  radius(): number {
    const omega = this.system.model.settings.method.form === "diagonal" ? 1 : this.omega;
    const jacobi = radiusAt(this.spectrum, this.stepShift);
    const ends = [1 - jacobi, 1 + jacobi, ...this.massSpectrum];
    return Math.max(...ends.map((eigenvalue) => Math.abs(1 - omega * eigenvalue)));
  }

  kernelFor(formula: FormulaWeights, count = MOST_TAPS): { taps: Float64Array; pole?: number } {
    const { method } = this.system.model.settings;
    if (this.name !== "convolution-sor") return { taps: Float64Array.of(method.form === "diagonal" ? 1 : this.omega) };
    const { first, second, pole } = onePoleFit(this.spectrum, formula);
    const taps =
      method.kernel === "one-pole"
        ? new Float64Array(count).map((_, n) => (n === 0 ? first : second * pole ** (n - 1)))
        : optimalTaps(this.spectrum, formula, count);
    let [length, dropped] = [count, 0];
    while (length > 2 && (dropped += Math.abs(taps[length - 1])) < TAIL * (2 - youngsParameter(this.spectrum.radius)))
      length--;
    return { taps: taps.subarray(0, length), pole };
  }

  /** Over a long window, a divided diagonal does best near 4/3 (Vandewalle 1993, section 3.2). */
  private bestOmega(): number {
    const oneStep = youngsParameter(radiusAt(this.spectrum, this.stepShift));
    const { settings, time } = this.system.model;
    const overLongWindows = Math.max(1, 4 / 3 - (8 / 9) * (1 - this.spectrum.radius));
    // Over a period, an error that the best parameter of one step amplifies never dies out.
    return settings.method.form === "diagonal" || time.period ? Math.min(oneStep, overLongWindows) : oneStep;
  }
}

/** Of the mass matrix divided by its blocks. Whole lines in 2D leave only the coupling of an interval. */
function massSpectrumOf({ space, axes, settings }: Model, blocks?: Blocks): readonly [number, number] {
  const areWhole = blocks && !(typeof settings.method.blocks === "object" && settings.method.blocks.size);
  if (!space.element || (areWhole && axes.length === 1)) return [1, 1];
  return MASS_SPECTRUM[areWhole && axes.length === 2 ? "interval" : space.element];
}

/** Red is the colour of the first unknown, and goes first. */
export function isRedLast({ grid, active }: Mesh): boolean {
  return grid.axes.reduce((sum, _, axis) => sum + grid.indexOn(axis, active.indexOf(1)), 0) % 2 === 1;
}

function blocksOf({ model, mesh }: System, estimates: JacobiSpectrum): Blocks | undefined {
  const {
    splitting,
    blocks = splitting === "laplacian" || prefersLines(model) || isWaveOnALine(model) ? "line" : "point",
  } = model.settings.method;
  const refuse = (message: string): never => refuseUnsupported(message, "solver.method.blocks");
  if (blocks === "point")
    return splitting === "laplacian"
      ? refuse('The "laplacian" splitting solves for lines. Leave this out.')
      : undefined;
  if (blocks === "all" && model.axes.length > 1)
    refuse('On a grid, only a line is solved at once. Use "line", or "multigrid".');
  const { axis, size } = typeof blocks === "string" ? {} : blocks;
  if (model.axes.length <= (axis ? AXES.indexOf(axis) : 0))
    refuse(`This problem has no ${axis ?? "x"} axis for lines to lie on. Use "point".`);
  if (model.settings.timeSolver !== undefined && !["auto", "march"].includes(model.settings.timeSolver))
    refuse('Lines always march. Use "point", or leave out "timeSolver".');
  return linesOf(mesh, axis ? AXES.indexOf(axis) : estimates.strongestAxis, size);
}

function checkFit(name: SweepName, { time }: Model): void {
  if (name !== "convolution-sor") return;
  const reason = !time.even
    ? "needs even steps, since a kernel belongs to one step size"
    : time.period === "known"
      ? "has no kernel for a periodic problem"
      : time.isSecondOrder && "has no kernel for dtt, where Jacobi's radius is unbounded";
  if (reason) refuseUnsupported(`Convolution SOR ${reason}. Use "multigrid", or "sor".`, "solver.method");
}
