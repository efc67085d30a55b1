// Linear problems that are given by matrices, as levels on the GPU, and the transfers between them.
import { chunksFor } from "../../../shaders/layout.js";
import { sparseTransferShader } from "../../../shaders/sparse-transfer.js";
import { add, multiply, subtract, sum } from "../../expression/simplify.js";
import { gather, offDiagonalSum, ONE, rowSum, sample, ZERO } from "../../expression/tree.js";
import { Level, LoadedOperator, waveform, type Shared } from "../../gpu/level.js";
import { packTables } from "../../gpu/tables.js";
import { rowsOf, type Matrix } from "../../problem/matrix.js";
import type { Model } from "../../problem/model.js";
import { linkSizes } from "../../space/aggregation.js";
import type { Coupling } from "../../space/couplings.js";
import type { DiscreteEquation } from "../../space/differences.js";
import { Grid } from "../../space/grid.js";
import type { Linearised } from "../../space/linearised.js";
import { Mesh } from "../../space/mesh.js";
import { operatorOf } from "../../space/operator.js";
import { diagonalOf } from "../../space/sparse.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { Link } from "./link.js";

const nameOf = (f: number, g: number): string => `${f} by ${g}`;
const massName = (f: number): string => `mass of ${f}`;

/** Makes levels that solve for a correction. All must have the same fields and links. */
export class MatrixLevels {
  /** By which fields have a mass that is not diagonal. */
  private readonly operators = new Map<string, LoadedOperator>();

  /** `model` gives the fields and the formula. */
  constructor(
    private readonly finest: Level,
    private readonly model: Model,
    private readonly shared: Shared,
    private readonly mostSteps: number,
  ) {}

  prepare(window: TimeWindow): void {
    for (const operator of this.operators.values()) operator.prepare(window);
  }

  levelOf({ masses, jacobian }: Linearised): Level {
    const { finest, shared, mostSteps } = this;
    const last = rowsOf(masses[0]) - 1;
    const axes = [{ name: "x", min: 0, max: last, cells: last, periodic: false } as const];
    const model: Model = { ...this.model, axes, delays: undefined };
    const isLinked = masses.map((mass) => linkSizes(mass).some(Boolean));
    const couplings = new Map<string, Coupling>([
      ...jacobian.flatMap((row, f) =>
        row.flatMap((part, g) => (part ? [[nameOf(f, g), { axis: 0, matrix: part.matrix }] as const] : [])),
      ),
      ...masses.flatMap((matrix, f) => (isLinked[f] ? [[massName(f), { axis: 0, matrix }] as const] : [])),
    ]);
    const mesh = new Mesh(model, Grid.finest(axes), new Map(), undefined, couplings);
    const equations = jacobian.map((row, f): DiscreteEquation => {
      const terms = row.map((part, g) =>
        !part
          ? ZERO
          : add(multiply(rowSum(nameOf(f, g)), sample(g)), part.hasLinks ? gather(nameOf(f, g), sample(g)) : ZERO),
      );
      const matrix = massName(f);
      const inertia = isLinked[f]
        ? { mass: subtract(rowSum(matrix), offDiagonalSum(matrix)), massMatrices: [{ matrix, factor: ONE }] }
        : { mass: ONE };
      return { ...inertia, stencil: [], rest: sum(terms), source: ZERO };
    });
    const { arena } = finest;
    const operator =
      this.operators.get(`${isLinked}`) ??
      new LoadedOperator(
        arena,
        operatorOf(model, equations, false, couplings),
        new Map(),
        mostSteps,
        finest.operator.memory,
      );
    this.operators.set(`${isLinked}`, operator);
    const layout = { ...finest.rhs.layout, size: mesh.grid.size, fields: masses.length };
    return new Level(arena, shared, {
      mesh,
      stencils: masses.map((mass) => ({ mass: diagonalOf(mass), terms: [] })),
      operator,
      u: waveform(arena, "coarse solution", { ...layout, history: chunksFor(model.time.order) }),
      rhs: waveform(arena, "coarse right-hand side", layout),
      isFinest: false,
    });
  }
}

/** The fastest rate, per mean step, at which a node takes on its neighbours' values. */
export function couplingRate({ masses, jacobian }: Linearised): number {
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

export function linkOf(fine: Level, coarse: Level, matrices: Record<"restriction" | "interpolation", Matrix>): Link {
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
