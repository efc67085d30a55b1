// Refuses, by name, the saddle-point systems that have no solution, not just one, or none that DABSOR finds.
import { refuseUnsupported, WaveRelaxError, type ErrorCode } from "../../errors.js";
import { format } from "../../expression/format.js";
import { linearForm, nonlinearTermOf } from "../../expression/linear.js";
import { fieldsIn, IN_TIME, ONE, WITH_FIELD, type Expression } from "../../expression/tree.js";
import { rowsOf, type Matrix } from "../../problem/matrix.js";
import { extremeEigenvalues } from "../lanczos.js";
import { atPlace } from "../mesh.js";
import { applied, centred, diagonalOf, scatter } from "../sparse.js";
import type { System } from "../system.js";
import { solverOf, type Hierarchy, type Solvable } from "./hierarchy.js";
import type { Group, Blocks } from "./blocks.js";
import { firstAsymmetry } from "./symmetry.js";

const NEED = "A system with a multiplier, such as a pressure, must";

export function checkForm({ model }: System): void {
  for (const { rate, mass, place } of model.fields) {
    const fault = faultIn(rate) ?? (mass.varies & (IN_TIME | WITH_FIELD) ? mass : undefined);
    if (!fault) continue;
    const need = fault.varies & WITH_FIELD ? "be linear" : "have coefficients that do not change with time";
    refuseUnsupported(`${NEED} ${need}, so ${format(fault)} is not supported.`, place);
  }
}

/** A nonlinear term, or a factor of a field that changes with time. */
function faultIn(rate: Expression): Expression | undefined {
  const form = linearForm(rate);
  const faults = [...form].map(([term, factor]) => {
    if (term === ONE || fieldsIn(term).length === 0) return undefined;
    return factor.varies & IN_TIME ? factor : "inner" in term ? faultIn(term.inner) : undefined;
  });
  return nonlinearTermOf(form) ?? faults.find(Boolean);
}

function refuseAt(
  { system: { model, mesh } }: Blocks,
  { fields, nodes }: Group,
  row: number,
  code: ErrorCode,
  message: (name: string, where: string) => string,
): never {
  const { name, place, shownAs = name } = model.fields[fields[row]];
  throw new WaveRelaxError(code, message(shownAs, atPlace(mesh.describe(nodes[row]))), place);
}

/** `whole` is [A, B; C, 0], with its rows scaled. */
export function checkMatrices(blocks: Blocks, whole: Matrix): void {
  const { velocities, pressures, mass, stiffness, divergence, momentumScales } = blocks;
  const count = rowsOf(mass);
  const refuse = (row: number, code: ErrorCode, message: (name: string, where: string) => string): void => {
    if (row >= 0)
      refuseAt(blocks, row < count ? velocities : pressures, row - (row < count ? 0 : count), code, message);
  };
  const inertia = diagonalOf(mass).map((value, row) => value / momentumScales[row]);
  const broken = whole.weights.findIndex((weight) => !Number.isFinite(weight));
  refuse(
    broken < 0 ? -1 : whole.starts.findLastIndex((start) => start <= broken),
    "invalid-problem",
    (_, where) => `A coefficient is not finite${where}. Look for a division by zero.`,
  );
  refuse(
    inertia.findIndex((value) => !(value > 0 && value < Infinity)),
    "invalid-problem",
    (name, where) => `The coefficient of dt(${name}) is zero or not finite${where}.`,
  );
  const idle = pressures.nodes.findIndex((_, row) => divergence.starts[row] === divergence.starts[row + 1]);
  refuse(
    idle < 0 ? -1 : count + idle,
    "invalid-problem",
    (name, where) => `This constraint is singular: no equation feels ${name}${where}. Remove that row and column.`,
  );
  const [row, column] = firstAsymmetry(whole, count) ?? firstAsymmetry(mass, count) ?? [-1, -1];
  refuse(Math.max(row, column) >= count ? Math.max(row, column) : row, "unsupported", (name, where) =>
    Math.max(row, column) >= count
      ? `The constraint must be the transpose of the term in ${name}, as with B*${name} and transpose(B)*x, up to a factor in each row. It is not${where}.`
      : `${NEED} be symmetric, up to a factor in each row. The equation for ${name} is not${where}.`,
  );
  refuse(
    diagonalOf(stiffness).findIndex((value, i) => value < 0 || momentumScales[i] < 0),
    "invalid-problem",
    (name, where) =>
      `This makes ${name} grow${where}, as a negative viscosity does. Check the signs, as in dt(u) = nu*laplacian(u) - dx(p) or dt(x) + A*x + B*y = f.`,
  );
}

/** Gershgorin's bound clears most matrices. */
export function checkStable(blocks: Blocks, momentum: Hierarchy, leastShift: number): void {
  const { stiffness, velocities } = blocks;
  const sizes = applied(
    { ...stiffness, weights: stiffness.weights.map(Math.abs) },
    new Float64Array(rowsOf(stiffness)).fill(1),
  );
  if (diagonalOf(stiffness).some((value, row) => 2 * value < (1 - 1e-9) * sizes[row])) {
    // A coarse problem's diagonal is the energy of a smooth mode, and Lanczos' process finds the other modes.
    const { matrix, cycle } = momentum.at(leastShift, 1, 0);
    const grows = momentum.problems.some(({ masses: [mass], jacobian: [[rate]] }) => {
      const inertia = diagonalOf(mass);
      return diagonalOf(rate?.matrix as Matrix).some((value, row) => value >= leastShift * inertia[row]);
    });
    if (
      grows ||
      extremeEigenvalues((x) => applied(matrix, x), cycle, scatter(sizes.length), { mostSteps: 24 }).least < -1e-4
    )
      refuseAt(
        blocks,
        velocities,
        0,
        "unsupported",
        (name) => `${NEED} be stable, and here ${name} can grow by itself: its matrix is not positive semi-definite.`,
      );
  }
}

export function checkRank(blocks: Blocks, poissonSolvable: Solvable): void {
  const { floats, pressures } = blocks;
  // What a solve cannot give back lies in the null space.
  const given = floats ? centred(scatter(pressures.nodes.length)) : scatter(pressures.nodes.length);
  const found = solverOf(poissonSolvable, 1e-10)(applied(poissonSolvable.matrix, given));
  const lost = given.findIndex((value, row) => !(Math.abs(value - found[row]) < 1e-4));
  if (lost >= 0)
    refuseAt(
      blocks,
      pressures,
      lost,
      "invalid-problem",
      (name, where) =>
        `This constraint is singular, or nearly so: its rows depend on each other, so it does not determine ${name}${where}. ` +
        "Only a constant may be left free. Remove rows that repeat, or use a stable pair of elements.",
    );
}
