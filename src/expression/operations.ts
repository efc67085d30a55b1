import { bernoulli, bernoulliSlope, digamma, erf, erfc, gamma, noise } from "./special.js";

export type Operation = (a: number, b: number, c: number) => number;

/** The functions that an expression may call. The length of each is its number of arguments. */
export const FUNCTIONS = {
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  // Adding 0 takes the sign off a zero. It would choose between π and -π, and a GPU need not keep it.
  atan2: (a, b) => Math.atan2(a + 0, b + 0),
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  exp: Math.exp,
  log: Math.log,
  sqrt: Math.sqrt,
  abs: Math.abs,
  sign: Math.sign,
  floor: Math.floor,
  min: (a, b) => Math.min(a, b),
  max: (a, b) => Math.max(a, b),
  mod: (a, b) => a - b * Math.floor(a / b),
  erf,
  erfc,
  gamma,
  if: (condition, a, b) => (condition !== 0 ? a : b),
} satisfies Record<string, Operation>;

/** The float64 meaning of every operation in a tree. Truth is 1 and falsehood 0. */
export const OPERATIONS = {
  ...FUNCTIONS,
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => a ** b,
  negate: (a) => -a,
  "<": (a, b) => Number(a < b),
  "<=": (a, b) => Number(a <= b),
  ">": (a, b) => Number(a > b),
  ">=": (a, b) => Number(a >= b),
  "==": (a, b) => Number(a === b),
  "!=": (a, b) => Number(a !== b),
  and: (a, b) => Number(a !== 0 && b !== 0),
  or: (a, b) => Number(a !== 0 || b !== 0),
  not: (a) => Number(a === 0),
  digamma,
  noise,
  /** Marks a value on a face between two nodes, which a cautious Jacobian holds fixed. */
  held: (a) => a,
  /** Marks a density that a fitted flux carries along, which is no reaction. */
  carried: (a) => a,
  /** See fitted.ts. Where it is evaluated, the drift is left out. */
  fitted: (slope) => slope,
  bernoulli,
  bernoulliSlope,
  finiteOrZero: (a) => (Number.isFinite(a) ? a : 0),
} satisfies Record<string, Operation>;

/** An array from `data`, applied to a position. Its meaning comes with the bindings. */
export type Lookup = `data ${string}`;

/**
 * `past(u, time, x, y, z)` is a field at another time and, if that is given, place. `integral(inner, s, a, b)` is as typed.
 * Neither has a value at a point, so reading a problem takes them out of its equations.
 */
export type Delayed = "past" | "integral";

export type Operator = keyof typeof OPERATIONS | Lookup | Delayed;

export function operation(operator: Operator): Operation | undefined {
  return (OPERATIONS as Partial<Record<Operator, Operation>>)[operator];
}
