// The eigenvectors of the second difference on one axis: sines, cosines, or Hartley's sum of both around a period.
import { ROWS_PER_THREAD } from "../../../shaders/butterflies.js";
import type { Mesh } from "../../space/mesh.js";
import { Plan, radicesOf, times, type Term } from "./passes.js";

/** Up to so many cells a product with the matrix is quicker than butterflies, and than Bluestein's convolution. */
const FEW_CELLS = 12;
const FEW_AWKWARD_CELLS = 64;

/** Mode i is stored at the place of unknown i. */
export class Basis {
  /** The unknowns of a line. */
  readonly first: number;
  readonly count: number;
  /** Between sides of two kinds, modes have an odd number of quarter waves. Then this is ½, and otherwise 0. */
  readonly shift: number;
  private readonly cells: number;
  private readonly isPeriodic: boolean;
  /** It makes the transform back the inverse. */
  private readonly scale: number;

  constructor(mesh: Mesh, field: number, axis: number) {
    const { cells, periodic } = mesh.grid.axes[axis];
    const [below, above] = [0, 1].map((side) => (periodic ? 0 : (mesh.valueSides(field) >> (2 * axis + side)) & 1));
    [this.cells, this.isPeriodic, this.first, this.shift] = [cells, periodic, below, (below ^ above) / 2];
    this.count = mesh.grid.size[axis] - below - above;
    this.scale = Math.sqrt((periodic ? 1 : 2) / cells);
  }

  /** Bases with the same key are the same. */
  get key(): string {
    return [this.cells, this.isPeriodic, this.first, this.count].join();
  }

  get algorithm(): "matrix" | "butterflies" | "bluestein" {
    const isSmooth = radicesOf(this.cells) !== undefined;
    return this.cells <= (isSmooth ? FEW_CELLS : FEW_AWKWARD_CELLS) ? "matrix" : isSmooth ? "butterflies" : "bluestein";
  }

  /** Of minus the second difference, with cells of length 1. */
  eigenvalue(mode: number): number {
    return 4 * Math.sin((Math.PI * (mode + (this.shift || this.first))) / (this.isPeriodic ? 1 : 2) / this.cells) ** 2;
  }

  /** The weights, by [group of rows][column][row]. */
  matrix(isBack: boolean): Float32Array {
    const { cells, count, first } = this;
    const [from, to] = this.shifts(isBack);
    return new Float32Array(Math.ceil(count / ROWS_PER_THREAD) * ROWS_PER_THREAD * count).map((_, i) => {
      const p = (Math.floor(i / ROWS_PER_THREAD) % count) + (from || first);
      const q = (i % ROWS_PER_THREAD) + ROWS_PER_THREAD * Math.floor(i / ROWS_PER_THREAD / count) + (to || first);
      const angle = (Math.PI * p * q) / cells;
      if (this.isPeriodic) return this.scale * (Math.cos(2 * angle) + Math.sin(2 * angle));
      return this.scale * (p % cells === 0 ? 0.5 : 1) * (first ? Math.sin(angle) : Math.cos(angle));
    });
  }

  plan(isBack: boolean): Plan {
    return this.isPeriodic ? this.hartleyPlan() : this.mirroredPlan(isBack);
  }

  private shifts(isBack: boolean): [number, number] {
    return isBack ? [this.shift, 0] : [0, this.shift];
  }

  /** A line and its mirror image make a period, odd about a side with a value and even about one with a flux. */
  private mirroredPlan(isBack: boolean): Plan {
    const { cells, count, first } = this;
    const [from, to] = this.shifts(isBack);
    const parity = first ? -1 : 1;
    const valueAt = (position: number): Term => {
      const index = position - (from || first);
      return index >= 0 && index < count ? { at: first + index, size: 1, turn: 0 } : undefined;
    };
    const plan = new Plan(first);
    const spectrum = plan.transform(
      (j) => (j + from <= cells ? valueAt(j + from) : times(valueAt(2 * cells - j - from), parity, to)),
      { length: 2 * cells, from, to, parity },
    );
    plan.finish((i) => times(spectrum(to ? i : i + first), this.scale / 2, first / 4), first, count);
    return plan;
  }

  /** H(±k) = ((1 ± i)·X(k) + (1 ∓ i)·X(−k))/2, which is one more butterfly. */
  private hartleyPlan(): Plan {
    const { cells } = this;
    const plan = new Plan(0);
    const spectrum = plan.transform((at) => ({ at, size: 1, turn: 0 }), { length: cells, from: 0, to: 0, parity: 0 });
    const pairs = Math.floor(cells / 2) + 1;
    plan.add(2, pairs, (k, leg) => (leg === 0 ? spectrum(k) : times(spectrum(-k), 1, -1 / 4)));
    const size = this.scale * Math.SQRT1_2;
    plan.finish(
      (k) => (k < pairs ? { at: k, size, turn: 1 / 8 } : { at: pairs + cells - k, size, turn: -1 / 8 }),
      0,
      cells,
    );
    return plan;
  }
}
