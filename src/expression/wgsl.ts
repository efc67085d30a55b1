import type { Operator } from "./operations.js";
import { foldAll, IN_TIME, nodesOf, WITH_FIELD, type Call, type Expression } from "./tree.js";
import { floatLiteral, hasHelper, helperSource } from "./wgsl-functions.js";

/** One `let` per distinct operation, so a shared subexpression is computed once. */
export interface PrintedWgsl {
  /** Functions for the module scope. */
  readonly helpers: string;
  /** Statements whose values do not change with time. They belong before a loop over time. */
  readonly steady: string;
  readonly changing: string;
  /** The name that holds each root. */
  readonly results: readonly string[];
}

const LARGEST_UNROLLED_POWER = 64;

export const changesWithTime = (node: Expression): boolean => (node.varies & (IN_TIME | WITH_FIELD)) !== 0;

/**
 * Prints trees as WGSL on `vec4f` values. The caller supplies the text of each leaf,
 * so no name that a user typed can reach a shader.
 */
export function printWgsl(roots: readonly Expression[], leaf: (node: Expression) => string): PrintedWgsl {
  const steady: string[] = [];
  const changing: string[] = [];
  const results = foldAll<string>(roots, (node, operands) => {
    const bind = (text: string): string => {
      const name = `v${steady.length + changing.length}`;
      (changesWithTime(node) ? changing : steady).push(`let ${name} = ${text};`);
      return name;
    };
    if (node.kind === "call") return bind(printCall(node, operands, bind));
    // A `let` makes a number a run-time value: as a constant, a division by it could fail compilation.
    return bind(node.kind === "number" ? `vec4f(${floatLiteral(node.value)})` : leaf(node));
  });
  return { helpers: helpersFor(roots), steady: steady.join("\n"), changing: changing.join("\n"), results };
}

export const helpersFor = (roots: readonly Expression[]): string =>
  helperSource(nodesOf(...roots).flatMap((node) => (node.kind === "call" ? [helperOf(node)] : [])));

function printCall(node: Call, operands: string[], bind: (text: string) => string): string {
  const [a, b, c] = operands;
  const truth = (condition: string): string => `select(vec4f(0.0), vec4f(1.0), ${condition})`;
  // By bits, since WGSL's != may call a NaN equal to everything, and float64 calls it equal to nothing.
  const holds = (value: string): string => `((bitcast<vec4u>(${value}) << vec4u(1u)) != vec4u(0u))`;
  const exponent = wholeExponent(node);
  if (exponent !== undefined) return printWholePower(a, exponent, bind);
  switch (node.operator) {
    case "+":
    case "-":
    case "*":
    case "/":
      return `${a} ${node.operator} ${b}`;
    case "<":
    case "<=":
    case ">":
    case ">=":
    case "==":
      return truth(`${a} ${node.operator} ${b}`);
    case "!=":
      return `1.0 - ${truth(`${a} == ${b}`)}`;
    case "held":
    case "carried":
      return a;
    case "negate":
      return `-${a}`;
    case "and":
      return truth(`${holds(a)} & ${holds(b)}`);
    case "or":
      return truth(`${holds(a)} | ${holds(b)}`);
    case "not":
      return truth(`!${holds(a)}`);
    case "if":
      return `select(${c}, ${b}, ${holds(a)})`;
    default: {
      const helper = helperOf(node);
      return `${hasHelper(helper) ? `math_${helper}` : node.operator}(${operands.join(", ")})`;
    }
  }
}

function helperOf(node: Call): Operator | "pow" {
  return node.operator === "^" && wholeExponent(node) === undefined ? "pow" : node.operator;
}

function wholeExponent({ operator, operands: [, exponent] }: Call): number | undefined {
  if (operator !== "^" || exponent.kind !== "number") return undefined;
  const { value } = exponent;
  return Number.isInteger(value) && value !== 0 && Math.abs(value) <= LARGEST_UNROLLED_POWER ? value : undefined;
}

function printWholePower(base: string, exponent: number, bind: (text: string) => string): string {
  if (exponent < 0) return `1.0 / (${printWholePower(base, -exponent, bind)})`;
  if (exponent === 1) return base;
  const root = bind(printWholePower(base, Math.floor(exponent / 2), bind));
  return exponent % 2 ? `${root} * ${root} * ${base}` : `${root} * ${root}`;
}
