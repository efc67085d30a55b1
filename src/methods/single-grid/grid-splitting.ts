// Points and lines of a grid with a stencil.
import { WaveRelaxError } from "../../errors.js";
import { AXES } from "../../expression/tree.js";
import type { NodeSet } from "../../gpu/arena.js";
import type { Level } from "../../gpu/level.js";
import { groupBlocks, linesOf, type Blocks } from "../../space/blocks.js";
import { range } from "../../space/grid.js";
import { wavefronts } from "../../space/ordering.js";
import type { MethodContext } from "../relaxation.js";
import { LineSweeps } from "./line-sweeps.js";
import { JacobiSpectrum } from "./spectrum.js";
import type { Splitting, SweepName } from "./splitting.js";

export function gridSplitting(name: SweepName, context: MethodContext, shift: number): Splitting {
  const { system, finest, mostSteps } = context;
  const { method } = system.model.settings;
  const estimates = new JacobiSpectrum(system);
  const blocks = blocksOf(context, estimates);
  const spectrum = estimates.fitted(shift, blocks);
  const isColoured = method.ordering !== "lexicographic";
  const { neighbours } = finest.operator.operator;
  if (!blocks) {
    const fronts = (): NodeSet[] => finest.arena.nodeSets(system.mesh.grid, wavefronts(system.mesh, neighbours, [1, 1, 1]));
    const sets = name === "jacobi" ? [finest.active] : isColoured ? coloursFromFirst(finest) : fronts();
    return { label: "point", spectrum, groups: sets.map((nodes) => ({ nodes, starts: nodes })) };
  }
  const shape = {
    axis: blocks.axis,
    leavesReaction: method.splitting === "laplacian",
    scalesDiagonal: method.form === "diagonal",
  };
  const solver = new LineSweeps(finest, blocks, shape, mostSteps);
  const groups = solver.upload(
    name === "jacobi" ? [range(blocks.members.length)] : groupBlocks(system.mesh, blocks, neighbours, isColoured),
  );
  return { label: `lines along ${AXES[blocks.axis]}`, spectrum, groups, solver };
}

/** Red is the colour of the first unknown. */
function coloursFromFirst({ colours, mesh: { grid, active } }: Level): readonly NodeSet[] {
  const parity = grid.axes.reduce((sum, _, axis) => sum + grid.indexOn(axis, active.indexOf(1)), 0);
  return parity % 2 === 0 ? colours : colours.toReversed();
}

function blocksOf({ system: { model, mesh } }: MethodContext, estimates: JacobiSpectrum): Blocks | undefined {
  const { splitting, blocks = splitting === "laplacian" ? "line" : "point" } = model.settings.method;
  const refuse = (message: string): never => {
    throw new WaveRelaxError("unsupported", message, "solver.method.blocks");
  };
  if (blocks === "point")
    return splitting === "laplacian"
      ? refuse('The "laplacian" splitting solves for lines. Leave this out.')
      : undefined;
  if (blocks === "all" && model.axes.length > 1) refuse('On a grid, only a line is solved at once. Use "line", or "multigrid".');
  const { axis, size } = typeof blocks === "string" ? {} : blocks;
  if (model.axes.length <= (axis ? AXES.indexOf(axis) : 0))
    refuse(`This problem has no ${axis ?? "x"} axis for lines to lie on. Use "point".`);
  if (model.settings.timeSolver !== undefined && !["auto", "march"].includes(model.settings.timeSolver))
    refuse('Lines always march. Use "point", or leave out "timeSolver".');
  return linesOf(mesh, axis ? AXES.indexOf(axis) : estimates.strongestAxis, size);
}

