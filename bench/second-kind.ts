// Hackbusch's multigrid of the second kind for y = 𝒯y + k, where 𝒯 is the flow over a period without the source.
// Its flows are waverelax's own initial-value solves, which are quicker than stepping.
import { createSolver, type Problem, type Solver } from "../src/index.js";

const COARSEST_CELLS = 8;

type Frame = Float64Array;

/** Of a problem on a square with u = 0 on the sides, whose parameter `forcing` multiplies the source. */
export class SecondKind {
  private constructor(
    /** By grid, finest first. Only the finest has the source. */
    private readonly solvers: readonly Solver[],
    /** The columns of (I − 𝒯)⁻¹ on the coarsest grid. */
    private readonly inverse: readonly Frame[],
  ) {}

  static async create(device: GPUDevice, problem: Problem & { cells: number }): Promise<SecondKind> {
    const solvers: Solver[] = [];
    for (let { cells } = problem, steps = problem.time.steps ?? 1; cells >= COARSEST_CELLS; cells /= 2, steps /= 2) {
      const define = { ...problem.define, forcing: Number(solvers.length === 0) };
      solvers.push(
        await createSolver(
          { ...problem, define, cells, time: { ...problem.time, steps }, output: { every: steps } },
          { device },
        ),
      );
    }
    const units = Array.from({ length: (COARSEST_CELLS + 1) ** 2 }, (_, j) =>
      new Float64Array((COARSEST_CELLS + 1) ** 2).fill(1, j, j + 1),
    );
    const columns: Frame[] = [];
    for (const unit of units) columns.push(combined(unit, -1, await flow(solvers[solvers.length - 1], unit)));
    // Gauss-Jordan elimination by columns.
    const inverse: Frame[] = units;
    columns.forEach((_, p) =>
      columns.forEach((column, j) => {
        const multiple = j === p ? 1 - 1 / column[p] : column[p] / columns[p][p];
        for (const matrix of [columns, inverse]) matrix[j] = combined(matrix[j], -multiple, matrix[p]);
      }),
    );
    return new SecondKind(solvers, inverse);
  }

  /** The state at t = 0 after some cycles from zero. One more flow then gives the other levels. */
  async solve(cycles: number): Promise<Frame> {
    let state: Frame = new Float64Array((this.solvers[0].axes.x?.length ?? 0) ** 2);
    for (let cycle = 0; cycle < cycles; cycle++) state = await this.cycle(0, state, new Float64Array(state.length));
    return flow(this.solvers[0], state);
  }

  dispose(): void {
    for (const solver of this.solvers) solver.dispose();
  }

  /** `start` is nothing where it is zero and there is no source, which saves a flow. */
  private async cycle(level: number, start: Frame | undefined, right: Frame): Promise<Frame> {
    if (level === this.solvers.length - 1)
      return this.inverse.reduce(
        (total, column, j) => combined(total, right[j], column),
        right.map(() => 0),
      );
    const step = async (state: Frame): Promise<Frame> => combined(await flow(this.solvers[level], state), 1, right);
    const state = start ? await step(start) : right;
    const defect = restricted(combined(state, -1, await step(state)));
    let correction = await this.cycle(level + 1, undefined, defect);
    if (level + 2 < this.solvers.length) correction = await this.cycle(level + 1, correction, defect);
    return combined(state, -1, interpolated(correction));
  }
}

export async function flow(solver: Solver, state: Frame): Promise<Frame> {
  let end = state;
  for await (const window of solver.windows({ start: { t: 0, fields: { u: state } } }))
    if (window.t.at(-1) === solver.t.at(-1))
      end = Float64Array.from((await window.read("u")).data.subarray(-state.length));
  return end;
}

const combined = (a: Frame, factor: number, b: Frame): Frame => a.map((value, i) => value + factor * b[i]);

function onGrid(width: number, valueAt: (x: number, y: number) => number): Frame {
  return new Float64Array(width * width).map((_, i) => {
    const [x, y] = [i % width, Math.floor(i / width)];
    return x % (width - 1) === 0 || y % (width - 1) === 0 ? 0 : valueAt(x, y);
  });
}

function restricted(fine: Frame): Frame {
  const width = Math.sqrt(fine.length);
  const row = (at: number): number => (fine[at - 1] + 2 * fine[at] + fine[at + 1]) / 4;
  return onGrid((width + 1) / 2, (x, y) => {
    const at = 2 * (x + y * width);
    return (row(at - width) + 2 * row(at) + row(at + width)) / 4;
  });
}

function interpolated(coarse: Frame): Frame {
  const width = Math.sqrt(coarse.length);
  const row = (x: number, y: number): number => (coarse[(x >> 1) + y * width] + coarse[((x + 1) >> 1) + y * width]) / 2;
  return onGrid(2 * width - 1, (x, y) => (row(x, y >> 1) + row(x, (y + 1) >> 1)) / 2);
}
