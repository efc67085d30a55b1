// What `u[t - 1, x + s]` and `integral(…, s, a, b)` mean.
import { spend } from "./effort.js";
import type { Refuse, Scope } from "./scope.js";
import { substitute } from "./simplify.js";
import type { Token } from "./tokens.js";
import {
  call,
  IN_SPACE,
  IN_TIME,
  isDelayed,
  named,
  nodesOf,
  variable,
  WITH_FIELD,
  type Axis,
  type Expression,
} from "./tree.js";

/** Integrals do not nest, so all share one variable. Like time, it is the same at all nodes. */
export const DUMMY = named("s of integral", IN_TIME);

/** An integral's variable is its second argument, and the first, which starts at `from`, already uses it. */
export function variableAfter(tokens: readonly Token[], from: number, refuse: Refuse): Token {
  let comma = from;
  for (let depth = 0; depth >= 0 && tokens[comma].kind !== "end"; comma++) {
    const { text } = tokens[comma];
    if (text === "," && depth === 0) break;
    depth += Number("([".includes(text)) - Number(")]".includes(text));
  }
  spend(comma - from);
  const [before, name, after] = tokens.slice(comma, comma + 3);
  if (before.text !== "," || name?.kind !== "name" || after.text !== ",")
    refuse("An integral is written integral(expression, s, from, to), with any name for s.");
  return name;
}

export function withVariable(scope: Scope, name: string, refuse: Refuse): Scope {
  if (name === "t" || scope.axes.includes(name as Axis))
    refuse(`${name} is a coordinate. Integrate over another name.`);
  return { ...scope, names: new Map(scope.names).set(name, () => DUMMY) };
}

/** An expression at another time and place is the same expression of the fields there. */
export function pastOf(root: Expression, at: readonly Expression[], { axes }: Scope, refuse: Refuse): Expression {
  const coordinates = (["t", ...axes] as const).map(variable);
  if (at.length > coordinates.length || (at.length > 1 && at.length < coordinates.length))
    refuse(
      `The brackets take a time${axes.length > 0 ? `, or a time and ${axes.join(", ")}` : " alone"}, as in u[t - 1].`,
    );
  if (at.some(({ varies }) => varies & WITH_FIELD)) refuse("A delay or shift cannot depend on a field.", "unsupported");
  if (at[0].varies & IN_SPACE) refuse("A delay cannot depend on position.", "unsupported");
  if (nodesOf(root).some(isDelayed)) refuse("A past value of a past value is written with one pair of brackets.");
  if (at.every((value, i) => value === coordinates[i])) return root;
  const isElsewhere = at.some((value, i) => i > 0 && value !== coordinates[i]);
  return substitute(root, (leaf) => {
    if (!(leaf.varies & WITH_FIELD)) return at[coordinates.findIndex((name) => name === leaf)];
    if (leaf.kind !== "field" || leaf.by)
      refuse("Only the values of fields have a past, not their derivatives. Add a field for this.", "unsupported");
    return call("past", [leaf, ...(isElsewhere ? at : at.slice(0, 1))]);
  });
}

export function integralOf(operands: readonly Expression[], refuse: Refuse): Expression {
  if (operands.length !== 4) refuse(`integral takes 4 arguments, not ${operands.length}.`);
  const [inner, , ...ends] = operands;
  if (nodesOf(...operands).some((node) => node.kind === "call" && node.operator === "integral"))
    refuse("An integral within an integral is not supported.", "unsupported");
  if (nodesOf(...ends).some((node) => node === DUMMY || node.varies & (IN_SPACE | WITH_FIELD)))
    refuse("The ends of an integral may use numbers, parameters and t.", "unsupported");
  if (!nodesOf(inner).some((node) => isDelayed(node) && nodesOf(node).includes(DUMMY)))
    refuse(
      "An integral runs over the values of a field, as in integral(u[t - s], s, 0, 1). Write any other out.",
      "unsupported",
    );
  return call("integral", operands);
}
