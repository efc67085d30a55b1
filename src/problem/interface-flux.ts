// What is continuous across an interface: k*dn(u) for div(k*grad(u)), and dn(u) for dxx(u), whatever multiplies them.
import { refuseUnsupported } from "../errors.js";
import { linearForm } from "../expression/linear.js";
import { parseEquation, parseExpression } from "../expression/parse.js";
import { multiply, negate, substitute, subtract } from "../expression/simplify.js";
import { fieldsIn, IN_SPACE, named, ONE, WITH_FIELD, type Expression } from "../expression/tree.js";
import { isSecondOrder } from "./equations.js";
import type { Model } from "./model.js";
import { scopeOf } from "./names.js";
import type { Problem } from "./problem.js";
import { splitVelocities } from "./second-order.js";

/** Worth 1. The parser moves a constant out of a divergence, but a defined name may be constant only within a part. */
const BY_PART = named("by part", IN_SPACE);

/** The factor before the divergence of that flux, in the rate of a part's equation. */
export function factorOfFlux(problem: Problem, { axes }: Model): Expression {
  const initial = splitVelocities(problem).values;
  const plain = scopeOf(
    { ...problem, initial },
    axes.map(({ name }) => name),
  );
  const names = new Map(plain.names);
  const scope = { ...plain, names };
  for (const [name, text] of Object.entries(problem.define ?? {})) {
    let meaning = (plain.names.get(name) as () => Expression)();
    let isRead = !(meaning.varies & WITH_FIELD);
    if (!(meaning.varies & (IN_SPACE | WITH_FIELD))) meaning = multiply(meaning, BY_PART);
    names.set(name, () => {
      if (!isRead) [meaning, isRead] = [parseExpression({ text: String(text), place: `define.${name}` }, scope), true];
      return meaning;
    });
  }
  const place = "equations[0]";
  const balance = subtract(...parseEquation({ text: [problem.equations].flat()[0], place }, scope));
  const isAcross = (term: Expression): boolean =>
    term.kind === "flux"
      ? term.axis === "x" && fieldsIn(term).some(({ by }) => by === "x")
      : term.kind === "field" && term.by === "xx";
  const factors = [...linearForm(balance, isSecondOrder)]
    .filter(([term]) => isAcross(term))
    .map(([, factor]) => substitute(factor, (leaf) => (leaf === BY_PART ? ONE : undefined)));
  if (new Set(factors).size === 1 && !(factors[0].varies & WITH_FIELD)) return negate(factors[0]);
  refuseUnsupported(
    "Subdomains pass on the flux of one term such as dxx(u) or div(k*grad(u)), and a factor before it must not " +
      "depend on the field. Put that into k.",
    place,
  );
}
