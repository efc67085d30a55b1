// A classical relaxation, as mode analysis sees it. With no coarse grid, the smoothest error is the slowest, and that
// feels the sides. So wherever a similarity makes the modes of the bounded grid sines, the scheme is the similar one.
import { chebyshevPolynomial } from "../analysis/chebyshev.js";
import { centreOf, totalOf, type Rows, type Scheme } from "../analysis/modes/scheme.js";
import type { Offset } from "../expression/tree.js";
import { chebyshevSettings } from "../methods/chebyshev.js";
import { formulaOf, isRedLast, SweepPlan, type SweepName } from "../methods/single-grid/plan.js";
import { groupBlocks, linesOf } from "../space/blocks.js";
import { along } from "../space/grid.js";
import type { Mesh } from "../space/mesh.js";
import { operatorOf } from "../space/operator.js";
import { colours } from "../space/ordering.js";
import type { System } from "../space/system.js";
import { refuse } from "./applicability.js";
import type { Schemes } from "./multigrid-scheme.js";
import { colouringBy, isBehind, ONE_COLOUR, partOf, rowsAt, stridesOf, typicalNode } from "./sampling.js";
import type { Subject } from "./subject.js";

const PLACE = "solver.method";

export function sweepSchemes({ system, window }: Subject, name: SweepName): Schemes {
  const { model, mesh } = system;
  const { method, timeSolver, acceleration } = model.settings;
  const plan = new SweepPlan(name, system);
  const line = plan.blocks?.axis;
  if (
    line !== undefined &&
    typeof method.blocks === "object" &&
    (method.blocks.size ?? Infinity) < mesh.grid.size[line]
  )
    refuse("takes points and whole lines, but not pieces of lines", `${PLACE}.blocks`);
  if (line !== undefined && model.axes[line].periodic)
    refuse("does not cover lines along a periodic axis, which are cut open at its ends", `${PLACE}.blocks`);
  const { neighbours } = operatorOf(model, system.equations, false);
  const across = (offset: Offset): number => offset.filter((step, a) => step !== 0 && a !== line).length;

  const given = rowsAt(system.stencils[0], typicalNode(mesh.grid) ?? 0);
  const rows = withoutDrift(system, given);
  const block = partOf(rows, (offset) => across(offset) === 0);
  const reaction = method.splitting === "laplacian" ? given.stiffness.sum : 0;

  // By Young's theorem, a consistent order has the eigenvalues of the red-black one.
  const isConsistent =
    neighbours.every((offset) => across(offset) <= 1) && !model.axes.some(({ periodic }) => periodic);
  const hasFronts = method.ordering === "lexicographic" && !isConsistent;
  if (hasFronts && (plan.omega > 1 || name === "convolution-sor"))
    refuse(
      'misses the gain of over-relaxing in lexicographic order on this stencil or axis. Use "coloured"',
      `${PLACE}.ordering`,
    );
  const groupsOn = (specimen: Mesh): Iterable<number>[] => {
    if (line === undefined)
      return isRedLast(specimen) ? colours(specimen, neighbours).reverse() : colours(specimen, neighbours);
    const lines = linesOf(specimen, line);
    return groupBlocks(specimen, lines, neighbours, true).map((group) => group.flatMap((i) => lines.members[i]));
  };
  const directions = hasFronts ? model.axes.map((_, a) => Number(a !== line)) : [];
  const chebyshev = acceleration?.name === "chebyshev" ? chebyshevSettings(plan, acceleration) : undefined;
  const scheme: Scheme = {
    grids: [
      {
        strides: stridesOf(mesh.grid),
        rows,
        own: { ...block, stiffness: { ...block.stiffness, sum: block.stiffness.sum - reaction } },
        colouring: name === "jacobi" || hasFronts ? ONE_COLOUR : colouringBy(system, groupsOn),
        passes: [partOf(rows, (offset) => isBehind(offset, directions))],
      },
    ],
    cycle: { kind: "V", pre: 0, post: 0 },
    lastSweeps: 1,
    kernel: plan.kernelFor(formulaOf(window)).taps,
    diagonalScale: plan.diagonalScale,
    isLagged: timeSolver === "lagged",
    polynomial: chebyshev && chebyshevPolynomial(chebyshev.radius, chebyshev.degree),
  };
  const options = { ...plan.options, ...(chebyshev && { acceleration: "chebyshev", ...chebyshev }) };
  return { short: scheme, long: scheme, options };
}

/** Between given values, scaling the nodes gives opposite neighbours their geometric mean, and changes no eigenvalue. */
function withoutDrift({ model, mesh }: System, { mass, stiffness }: Rows): Rows {
  const weightAt = (offset: readonly number[]): number =>
    stiffness.taps.find((tap) => String(tap.offset) === String(offset))?.weight ?? 0;
  const driftOn = (a: number): number =>
    stiffness.taps.reduce((sum, { offset, weight }) => sum + offset[a] * weight, 0);
  let { taps } = stiffness;
  model.axes.forEach(({ name, periodic }, a) => {
    if (periodic || Math.abs(driftOn(a)) <= 1e-12 * Math.abs(centreOf(stiffness))) return;
    const [behind, ahead] = [-1, 1].map((step) => weightAt(along(a, step)));
    const isStar = taps.every(({ offset }) => offset.filter(Boolean).length === 1);
    const obstacle =
      !isStar || mass.taps.length > 0
        ? "elements or cross terms"
        : (mesh.valueSides(0) >> (2 * a)) % 4 !== 3
          ? "a side that gives no value"
          : (behind > 0 || ahead > 0) && "central differences that oscillate";
    if (obstacle) refuse(`of a single grid does not cover convection along ${name} with ${obstacle}`, PLACE);
    taps = taps.map((tap) => (tap.offset[a] ? { ...tap, weight: -Math.sqrt(behind * ahead) } : tap));
  });
  return { mass, stiffness: { taps, sum: stiffness.sum + (totalOf(taps) - totalOf(stiffness.taps)) } };
}
