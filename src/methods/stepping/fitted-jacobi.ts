// Sand and Burrage's Jacobi waveform relaxation with dynamic fitting. Each field at each node is one component.
import { WORKGROUP_SIZE } from "../../../shaders/common.js";
import { FITTED_SETTINGS, FITTED_SLOTS, fittedJacobiShader, fittedWords } from "../../../shaders/fitted-jacobi.js";
import type { SplitSystem } from "../../../shaders/fitted-rates.js";
import { WaveRelaxError } from "../../errors.js";
import { differentiate } from "../../expression/derivative.js";
import { linearForm, nonlinearTermOf } from "../../expression/linear.js";
import { divide, multiply, negate } from "../../expression/simplify.js";
import { constant, gathersIn, isHere, offDiagonalSum, ZERO, type Expression } from "../../expression/tree.js";
import { counted } from "../../problem/limits.js";
import { tablesOf, type Coupling } from "../../space/couplings.js";
import { differencesIn, rateTrees } from "../../space/rates.js";
import type { System } from "../../space/system.js";
import { TIME_UNIT } from "../../space/transport.js";
import type { MethodContext } from "../relaxation.js";
import { fieldScales, KnownTerms, SMALLEST_ERROR } from "./known-terms.js";
import { DISPATCH_ROUNDS, Stepper } from "./stepper.js";

/** One workgroup takes them all: the unknowns, and the entries of the matrices. */
const MOST_UNKNOWNS = 2 ** 13;
const MOST_ENTRIES = 2 ** 15;
/** A field that starts from zero is measured against this part of the scale that it borrows. */
const BORROWED = 1e-2;

export function fittedJacobi(context: MethodContext): Stepper {
  const { system, finest } = context;
  const { time, settings, fields } = system.model;
  const { relative = 0, absolute = 0 } = time.adaptive ?? {};
  const { fitting = true } = settings.method;
  const unknowns = fields.length * system.mesh.grid.count;
  const known = new KnownTerms(system);
  const { split, lists } = splitOf(system, known);
  const entries = lists.reduce((total, list, k) => total + (k % 3 === 1 ? list.length : 0), 0);
  if (unknowns > MOST_UNKNOWNS || entries > MOST_ENTRIES) {
    const message =
      `"fitted-jacobi" is for small systems: at most ${counted(MOST_UNKNOWNS)} unknowns and ` +
      `${counted(MOST_ENTRIES)} entries of matrices. Use "auto".`;
    throw new WaveRelaxError("too-large", message, "solver.method");
  }
  const scales = fieldScales(system).map(({ size, isOwn }) => Math.max(SMALLEST_ERROR, isOwn ? size : BORROWED * size));
  const span = time.levels[time.levels.length - 1] - time.levels[0];
  const numbers: Record<(typeof FITTED_SETTINGS)[number], number> = {
    relative,
    absolute: Math.max(SMALLEST_ERROR, absolute),
    // No error shows of a pulse in the data that falls between two stages.
    longestStep: known.isDriven ? time.meanStep : span,
    firstStep: span * Math.sqrt((relative + absolute / Math.max(...scales)) / 2000),
    fitting: Number(fitting),
  };
  const rounds = 200 + 64 * Math.ceil(finest.inside.count / WORKGROUP_SIZE) * (fields.length + longestRow(lists));
  return new Stepper(context, {
    name: "fitted-jacobi",
    options: { fitting: fitting ? "dynamic" : "none" },
    shader: fittedJacobiShader(split),
    known,
    nodes: finest.inside,
    tables: [...FITTED_SETTINGS.map((name) => numbers[name]), ...scales, ...known.tables],
    lists,
    buffers: { work: finest.arena.storage("stages", 16 * FITTED_SLOTS * unknowns) },
    lanes: 1,
    stateWords: fittedWords(unknowns),
    attempts: Math.max(1, Math.floor(DISPATCH_ROUNDS / rounds)),
    counts: "windows",
  });
}

/** Of all the matrices together. Each has three lists, and the first says where its rows start. */
function longestRow(lists: readonly Float64Array[]): number {
  const longest = (starts: Float64Array): number =>
    starts.reduce((most, start, i) => Math.max(most, start - (starts[i - 1] ?? 0)), 0);
  return lists.reduce((total, list, k) => total + (k % 3 === 0 ? longest(list) : 0), 0);
}

function splitOf(system: System, known: KnownTerms): { split: SplitSystem; lists: Float64Array[] } {
  const { grid, couplings, free } = system.mesh;
  const rates = rateTrees(system).map((rate, f) => divide(rate, multiply(system.equations[f].mass, TIME_UNIT)));
  const leaves = gathersIn(...rates);
  const inners = known.tabulate(leaves.map(({ inner }) => inner));
  const sides = system.boundaryValues();
  const fields = rates.map((whole, f) => {
    const isOwn = (leaf: Expression): boolean => leaf.kind === "gather" || (leaf.kind === "sample" && leaf.field === f);
    const ofLeaf = (leaf: Expression): Expression => {
      if (leaf.kind === "gather")
        return multiply(negate(offDiagonalSum(leaf.matrix)), differentiate(leaf.inner, ofLeaf, { finite: true }));
      return leaf.kind === "sample" && leaf.field === f ? constant(isHere(leaf.offset) ? 1 : -1) : ZERO;
    };
    const own = sides.filter(({ field }) => field === f);
    const kinds = Float64Array.from(free[f], (isFree) => (isFree ? 0 : -1));
    own.forEach(({ nodes }, k) => nodes.forEach((node) => (kinds[node] = k + 1)));
    const [rate, slope, ...given] = known.tabulate([
      whole,
      differentiate(whole, ofLeaf, { finite: true }),
      ...own.map(({ value }) => value),
    ]);
    const isLinear = [whole, ...gathersIn(whole).map(({ inner }) => inner)].every(
      (tree) => !nonlinearTermOf(linearForm(tree, isOwn)),
    );
    return { rate, slope, isLinear, given, kinds: known.add(kinds) };
  });
  const offsets = new Map(differencesIn(rates).map(({ offset }) => [String(offset), offset]));
  const neighbours = new Map(
    [...offsets].map(([key, offset]) => {
      const others = new Float64Array(grid.count).map((_, node) => grid.neighbour(node, offset));
      return [key, known.add(others.map((other, node) => (other < 0 ? node : other)))];
    }),
  );
  const gathers = leaves.map((leaf, k) => ({ leaf, inner: inners[k], rows: known.tables.length + 3 * k }));
  const lists = leaves.flatMap(({ matrix }) => tablesOf(couplings.get(matrix) as Coupling));
  return { split: { fields, neighbours, gathers }, lists };
}
