import { parseExpression } from "../../src/expression/parse.ts";
import { field, parameter } from "../../src/expression/tree.ts";

const names = new Map([
  ...["u", "v"].map((name) => [name, () => field(name)]),
  ...["k", "gamma0", "λ"].map((name) => [name, () => parameter(name)]),
  ["f", () => parse("sin(x)")],
]);

export const parse = (text, own = {}) =>
  parseExpression(
    { text, place: "here" },
    { axes: ["x", "y"], names: new Map([...names, ...Object.keys(own).map((name) => [name, () => parameter(name)])]) },
  );

/** A smooth function of x, y and t that stays moderate for arguments between -2 and 2. */
export function randomExpression(next, depth) {
  if (depth === 0) return next.pick(["x", "y", "t", next.between(-2, 2).toFixed(2)]);
  const [a, b] = [0, 1].map(() => `(${randomExpression(next, next.whole(0, depth - 1))})`);
  return next.pick([
    `${a} + ${b}`,
    `${a} - ${b}`,
    `${a}*sin${b}`,
    `${a}/(2 + cos${b})`,
    `-tanh${a}^3`,
    `exp(-${a}^2)`,
    `log(1 + ${a}^2)`,
    `sqrt(1 + ${a}^2)`,
    `atan${a}*erf${b}`,
    `(2 + sin${a})^cos${b}`,
    `asin(0.9*sin${a}) + acos(0.9*cos${b})`,
    `atan2(${a}, 3 + sin${b})`,
    `sinh(sin${a})*cosh(cos${b})`,
    `gamma(2 + sin${a}) - erfc${b}`,
    `tan(sin${a})`,
  ]);
}
