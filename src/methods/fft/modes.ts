// The modes obey equations of the problem's own form, with no neighbours or with those across the layers.
// So the time solvers of the sweeps solve them.
import { HERE, ONE, ZERO } from "../../expression/tree.js";
import { Arena, type Waveform } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import { Level, LoadedOperator } from "../../gpu/level.js";
import type { LineShape } from "../../../shaders/lines.js";
import { linesOf } from "../../space/blocks.js";
import { along, range } from "../../space/grid.js";
import { operatorOf, type Operator } from "../../space/operator.js";
import type { Stencil } from "../../space/stencil.js";
import type { MethodContext } from "../relaxation.js";
import { LineSweeps } from "../single-grid/line-sweeps.js";
import { PointSweeps } from "../sweeps.js";

export interface ModeSolver {
  readonly operator: LoadedOperator;
  readonly work: readonly Dispatch[];
  readonly timeSolver: string;
}

const shapeOf = (axis: number): LineShape => ({ axis, leavesReaction: false, scalesDiagonal: false });

function operatorAcross({ system: { model } }: MethodContext, layers: number | undefined): Operator {
  const offsets = layers === undefined ? [HERE] : [HERE, along(layers, -1), along(layers, 1)];
  // Only the shape of the equations counts here. Their values come from the stencils.
  const equation = { mass: ONE, stencil: offsets.map((offset) => ({ offset, weight: ONE })), rest: ZERO, source: ZERO };
  return {
    ...operatorOf(
      model,
      model.fields.map(() => equation),
      false,
    ),
    isAtRest: true,
  };
}

/** Solves from zero initial values, or over a period, with the sources in `rhs`. The solution goes to `result`. */
export function modeSolver(
  context: MethodContext,
  stencils: readonly Stencil[],
  layers: number | undefined,
  { rhs, result }: Record<"rhs" | "result", Waveform>,
  arena = context.finest.arena,
): ModeSolver {
  const { system, finest, shared, mostSteps } = context;
  const { mesh, u } = finest;
  const operator = new LoadedOperator(arena, operatorAcross(context, layers), mesh.geometry, mostSteps);
  const buffers = { window: shared.window, moved: shared.moved, scratch: result.buffer };
  const level = new Level(arena, buffers, { mesh, stencils, operator, u, rhs, isFinest: false });
  if (layers === undefined) {
    const sweeps = new PointSweeps(system.model.settings.timeSolver, mostSteps);
    const { dispatch } = sweeps.relax(level, level.active, { update: "deferred" });
    return { operator, work: [dispatch], timeSolver: [...sweeps.used].join() };
  }
  const blocks = linesOf(mesh, layers);
  const lines = new LineSweeps(level, blocks, shapeOf(layers), mostSteps);
  const [all] = lines.upload([range(blocks.members.length)]);
  return { operator, work: lines.solve(level, all), timeSolver: "march" };
}

/** Compiles the kernels of a solver that other parameters may call for. */
export function compileModeSolver(context: MethodContext, layers: number | undefined): void {
  const { arena, rhs, scratch } = context.finest;
  const trial = new Arena(arena.gpu);
  try {
    modeSolver(context, context.system.stencils, layers, { rhs, result: scratch }, trial);
  } finally {
    trial.dispose();
  }
}
