// Chebyshev collocation: a derivative is a dense matrix along its axis. On a side with a flux condition, the second
// derivative is that of the first with the condition's value at that end.
import { refuseUnsupported } from "../errors.js";
import { differentiating } from "../expression/derivative.js";
import { format } from "../expression/format.js";
import { add, multiply, substitute, sum } from "../expression/simplify.js";
import { AXES, constant, gather, rowSum, sample, variable, type Axis, type Expression } from "../expression/tree.js";
import { expandSmoothFluxes } from "../expression/vocabulary.js";
import { buildMatrix } from "../problem/matrix.js";
import type { Equation, Model } from "../problem/model.js";
import { collocationMatrices } from "./collocation-matrices.js";
import type { Coupling, Couplings } from "./couplings.js";
import { conditionOn } from "./mesh.js";

const fluxSides = (model: Model, field: number, axis: number): number[] =>
  [-1, 1].filter((sign) => conditionOn(model, field, { axis, sign })?.kind === "flux");

const firstName = (axis: number): string => `d${AXES[axis]}`;
const secondName = (axis: number, signs: readonly number[]): string => `d${AXES[axis].repeat(2)} ${signs}`;
const sideName = (axis: number, sign: number): string => `d${AXES[axis]} from ${sign}`;

export function collocationCouplings(model: Model): Couplings {
  const couplings = new Map<string, Coupling>();
  model.axes.forEach(({ cells, min, max, alpha = 0 }, axis) => {
    const { first, second } = collocationMatrices(cells, alpha);
    const [size, scale] = [cells + 1, 2 / (max - min)];
    const define = (name: string, entry: (i: number, j: number) => number, isDense = true): void => {
      const matrix = buildMatrix(size, size, (i, put) => {
        for (let j = 0; j < size; j++) put(j, entry(i, j));
      });
      couplings.set(name, { axis, matrix, isDense });
    };
    const slope = (i: number, j: number): number => scale * first[i * size + j];
    const endOf = (sign: number): number => (sign < 0 ? 0 : cells);
    define(firstName(axis), slope);
    model.fields.forEach((_, f) => {
      const signs = fluxSides(model, f, axis);
      const plain = (i: number, j: number): number => scale * scale * second[i * size + j];
      define(secondName(axis, signs), (i, j) =>
        signs.reduce((entry, sign) => entry - slope(i, endOf(sign)) * slope(endOf(sign), j), plain(i, j)),
      );
      for (const sign of signs)
        define(sideName(axis, sign), (i, j) => (j === endOf(sign) ? sign * slope(i, j) : 0), false);
    });
  });
  return couplings;
}

/** The equation's right side at a node. `plain` does the same for a tree without derivatives. */
export function collocate(
  model: Model,
  { rate, place }: Equation,
  plain: (root: Expression) => Expression,
): Expression {
  const refuse = (message: string): never =>
    refuseUnsupported(`${message} Chebyshev collocation cannot take this. Use "differences".`, place);
  const smooth = differentiating(() => expandSmoothFluxes(rate), refuse);
  return substitute(smooth, (leaf) => {
    if (leaf.kind !== "field") return undefined;
    const field = model.fields.findIndex(({ name }) => name === leaf.name);
    const [axis, second] = [...leaf.by].map((name) => AXES.indexOf(name as Axis));
    if (axis === undefined) return plain(leaf);
    if (second === undefined) return gather(firstName(axis), sample(field));
    if (second !== axis) refuse(`${format(leaf)} is a cross derivative.`);
    const signs = fluxSides(model, field, axis);
    const { name, min, max, alpha } = model.axes[axis];
    if (signs.length > 0 && alpha === 1)
      refuse('With "alpha": 1 every slope is zero on the sides, so no flux can be given.');
    const sides = signs.map((sign) => {
      const side = constant(sign < 0 ? min : max);
      const given = conditionOn(model, field, { axis, sign })?.value as Expression;
      const slope = plain(substitute(given, (part) => (part === variable(name) ? side : undefined)));
      return add(multiply(rowSum(sideName(axis, sign)), slope), gather(sideName(axis, sign), slope));
    });
    return sum([gather(secondName(axis, signs), sample(field)), ...sides]);
  });
}
