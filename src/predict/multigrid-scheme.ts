// The solver's cycle, as mode analysis sees it.
import { harmonicsOf } from "../analysis/modes/harmonics.js";
import type { ModeGrid, Scheme } from "../analysis/modes/scheme.js";
import { isHere } from "../expression/tree.js";
import { coarseModelOf } from "../methods/multigrid/coarse-model.js";
import { coarseGrids, coarseProblems, couplingRate } from "../methods/multigrid/hierarchy.js";
import { cycleShapeOf, gridsInUse, sweepOrderOf, WEAK_SWEEPS } from "../methods/multigrid/plan.js";
import type { ChosenOptions } from "../methods/relaxation.js";
import { operatorOf } from "../space/operator.js";
import { colours } from "../space/ordering.js";
import { refuse } from "./applicability.js";
import { colouringBy, isBehind, linkAt, ONE_COLOUR, partOf, rowsAt, stridesOf, typicalNode } from "./sampling.js";
import type { Subject } from "./subject.js";

/** Unless more grids are asked for. It allows four grids in 2D and three in 3D, with any colours. */
const USUAL_HARMONICS = 200;
const MOST_HARMONICS = 4096;

export interface Schemes {
  /** On the problem's window, and on a long one, for which the solver may use more grids. */
  readonly short: Scheme;
  readonly long: Scheme;
  readonly options: ChosenOptions;
}

export function multigridSchemes({ system, window }: Subject, wanted?: number): Schemes {
  const { model } = system;
  const { method, timeSolver } = model.settings;
  const coarseModel = coarseModelOf(system);
  const { isGalerkin, equations, hasJumps } = coarseModel;
  const cycle = cycleShapeOf(model, hasJumps);
  const neighbours = [operatorOf(model, system.equations, false), operatorOf(model, equations, isGalerkin)].map(
    (operator) => operator.neighbours,
  );
  if (neighbours[0].length === 0)
    refuse("needs a derivative in space, and this equation has none", model.fields[0].place);
  const problems = coarseProblems(system, coarseGrids(system, method.coarsening === "full", isGalerkin), coarseModel);
  const levels = [system, ...problems];

  const grids: ModeGrid[] = [];
  let followsFlow = false;
  for (const [i, { mesh, stencils }] of levels.slice(0, wanted).entries()) {
    // Next to a side, a Galerkin product is not what it is elsewhere.
    const node = typicalNode(mesh.grid, isGalerkin && i > 0 ? 2 : 1);
    const strides = stridesOf(mesh.grid);
    if (node === undefined || (i > 0 && strides.some((stride, a) => stride % grids[i - 1].strides[a] !== 0))) break;
    const rows = rowsAt(stencils[0], node);
    const order = sweepOrderOf(system, mesh, cycle);
    const isColoured = order.directions.length === 0;
    const grid: ModeGrid = {
      strides,
      rows,
      own: partOf(rows, isHere),
      colouring: isColoured
        ? colouringBy(system, (specimen) => {
            const groups = colours(specimen, neighbours[Math.min(i, 1)]);
            return order.isReversed ? groups.toReversed() : groups;
          })
        : ONE_COLOUR,
      passes: (isColoured ? [[]] : order.directions).map((way) => partOf(rows, (offset) => isBehind(offset, way))),
    };
    if (!harmonicsOf(solvedOn([...grids, grid]), wanted ? MOST_HARMONICS : USUAL_HARMONICS)) {
      if (wanted) refuse(`can take ${i} of this problem's grids, but not ${wanted}`, "grids");
      break;
    }
    if (i > 0)
      grids[i - 1] = { ...grids[i - 1], link: linkAt(levels[i - 1].mesh.grid, mesh.grid, node, problems[i - 1]) };
    grids.push(grid);
    followsFlow ||= order.followsFlow;
  }
  if (grids.length < 2) refuse("needs a coarse grid with two even cells on each axis. Use more cells", "cells");

  const long: Scheme = { grids: solvedOn(grids), cycle, isLagged: timeSolver === "lagged" };
  const rates = levels.map((level) => couplingRate(level, system.equations));
  const used = gridsInUse(model, rates, window);
  const endsEarly = used < levels.length && used <= grids.length;
  const ordering = followsFlow ? "downstream" : method.ordering === "lexicographic" ? method.ordering : "coloured";
  return {
    long,
    short: endsEarly
      ? { ...long, grids: grids.slice(0, used), lastSweeps: method.coarsestSweeps ?? WEAK_SWEEPS }
      : long,
    options: { cycle: cycle.kind, smoothing: [cycle.pre, cycle.post], ordering, levels: used },
  };
}

/** The last grid is solved exactly, so its colours couple no modes. */
function solvedOn(grids: readonly ModeGrid[]): ModeGrid[] {
  return grids.with(-1, { ...grids[grids.length - 1], colouring: ONE_COLOUR, passes: [] });
}
