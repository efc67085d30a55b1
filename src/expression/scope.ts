// The names that an expression may use.
import type { ErrorCode } from "../errors.js";
import { FUNCTIONS } from "./operations.js";
import type { Axis, Expression } from "./tree.js";

/** The names that a problem brings. They win over built-in ones. */
export interface Scope {
  readonly axes: readonly Axis[];
  readonly names: ReadonlyMap<string, () => Expression>;
  /** What to say of an unknown name, if not to define it. */
  readonly advice?: string;
}

/** Throws an error that points at the text being read. */
export type Refuse = (message: string, code?: ErrorCode) => never;

export const CONSTANTS = new Map([
  ["pi", Math.PI],
  ["π", Math.PI],
  ["e", Math.E],
]);
const DERIVATIVES = ["dt", "dtt", "dx", "dy", "dz", "dxx", "dyy", "dzz", "dxy", "dxz", "dyz"];
/** Each is 1 over the function beside it. */
export const RECIPROCALS = new Map(
  Object.entries({ sec: "cos", csc: "sin", cot: "tan", sech: "cosh", csch: "sinh", coth: "tanh" } as const),
);
export const CALLABLE = [
  ...Object.keys(FUNCTIONS),
  ...RECIPROCALS.keys(),
  ...DERIVATIVES,
  "dn",
  "laplacian",
  "div",
  "grad",
  "integral",
  "transpose",
  "sg",
  "normal",
];

/** The `by` of a gradient. It lives only until the `div` around it is read. */
export const GRADIENT = "∇";

export function isFunction(name: string, scope: Scope): boolean {
  return !scope.names.has(name) && CALLABLE.includes(name);
}
