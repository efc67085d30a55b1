import { EFFORT_TO_BUILD, spend } from "./effort.js";
import type { Operator } from "./operations.js";

export type Axis = "x" | "y" | "z";
export type Variable = "t" | Axis;
export const AXES: readonly Axis[] = ["x", "y", "z"];

/** What a tree varies with, as bits of `Expression.varies`. */
export const IN_SPACE = 1;
export const IN_TIME = 2;
export const WITH_FIELD = 4;
/** Only while a product is read: a matrix that has nothing to multiply yet. */
export const IS_MATRIX = 8;

interface Shared {
  readonly id: number;
  readonly depth: number;
  readonly varies: number;
}

export interface Constant extends Shared {
  readonly kind: "number";
  readonly value: number;
}

/** A coordinate, the time, a parameter, or a table of values by node or by level. */
export interface Named extends Shared {
  readonly kind: "name";
  readonly name: string;
}

/** An unknown or one of its derivatives. `by` is sorted: "" is u, "t" is dt(u), "xy" is dxy(u), "n" is dn(u). */
export interface Field extends Shared {
  readonly kind: "field";
  readonly name: string;
  readonly by: string;
  /** Makes the derivative by "t" Caputo's, of this order. */
  readonly order?: Expression;
}

/** The derivative of `inner` along an axis, kept whole so that it is discretised in conservation form. */
export interface Flux extends Shared {
  readonly kind: "flux";
  readonly axis: Axis;
  readonly inner: Expression;
}

/** Along a row of a matrix, the sum of each entry times (`inner` at that column's node, minus `inner` here). */
export interface Gather extends Shared {
  readonly kind: "gather";
  readonly matrix: string;
  readonly inner: Expression;
}

/** Steps along x, y and z to a neighbouring node. */
export type Offset = readonly [number, number, number];
export const HERE: Offset = [0, 0, 0];

/** A discretised unknown: its value at this node, or a neighbour's value minus that. Differences keep digits. */
export interface Sample extends Shared {
  readonly kind: "sample";
  readonly field: number;
  readonly offset: Offset;
}

export interface Call extends Shared {
  readonly kind: "call";
  readonly operator: Operator;
  readonly operands: readonly Expression[];
}

/** Trees are immutable and interned: equal trees are one object, so `===` compares them and a Map shares work. */
export type Expression = Constant | Named | Field | Flux | Gather | Sample | Call;

const interned = new Map<string, WeakRef<Expression>>();
const collected = new FinalizationRegistry<string>((key) => {
  if (!interned.get(key)?.deref()) interned.delete(key);
});
let nextId = 0;

function intern<T extends Expression>(key: string, parts: Omit<T, "id">): T {
  spend(EFFORT_TO_BUILD);
  let node = interned.get(key)?.deref() as T | undefined;
  if (!node) {
    node = { ...parts, id: nextId++ } as T;
    interned.set(key, new WeakRef(node));
    collected.register(node, key);
  }
  return node;
}

export function constant(value: number): Constant {
  return intern<Constant>(`number ${value}`, { kind: "number", value: value + 0, depth: 0, varies: 0 });
}

export function named(name: string, varies: number): Named {
  return intern<Named>(`name ${varies} ${name}`, { kind: "name", name, depth: 0, varies });
}

export const variable = (name: Variable): Named => named(name, name === "t" ? IN_TIME : IN_SPACE);
export const parameter = (name: string): Named => named(name, 0);

export function flux(axis: Axis, inner: Expression): Flux {
  return intern<Flux>(`flux ${axis} ${inner.id}`, {
    kind: "flux",
    axis,
    inner,
    depth: inner.depth + 1,
    varies: inner.varies,
  });
}

export function gather(matrix: string, inner: Expression): Expression {
  if (!(inner.varies & (IN_SPACE | WITH_FIELD))) return ZERO;
  return intern<Gather>(`gather ${inner.id} ${matrix}`, {
    kind: "gather",
    matrix,
    inner,
    depth: inner.depth + 1,
    // Even of a known function it is for kernels to compute, as a term of fields is.
    varies: inner.varies | WITH_FIELD,
  });
}

export const gathersIn = (...roots: Expression[]): Gather[] =>
  nodesOf(...roots).filter((node) => node.kind === "gather");

/** By node: the sum of a matrix's row, and of the row without its diagonal entry. */
export const rowSum = (matrix: string): Named => named(`sum(${matrix})`, IN_SPACE);
export const offDiagonalSum = (matrix: string): Named => named(`offDiagonal(${matrix})`, IN_SPACE);

export function sample(index: number, offset: Offset = HERE): Sample {
  return intern<Sample>(`sample ${index} ${offset.join()}`, {
    kind: "sample",
    field: index,
    offset,
    depth: 0,
    varies: WITH_FIELD,
  });
}

export const isHere = (offset: Offset): boolean => offset.every((step) => step === 0);

export function field(name: string, by = ""): Field {
  const sorted = [...by].sort().join("");
  return intern<Field>(`field ${name} ${sorted}`, { kind: "field", name, by: sorted, depth: 0, varies: WITH_FIELD });
}

export function caputo(name: string, order: Expression): Field {
  const parts = { kind: "field", name, by: "t", order, depth: 0, varies: WITH_FIELD } as const;
  return intern<Field>(`caputo ${order.id} ${name}`, parts);
}

/** The operation as written. Use `apply`, which simplifies. */
export function call(operator: Operator, operands: readonly Expression[]): Call {
  return intern<Call>(`${operator} ${operands.map((operand) => operand.id).join()}`, {
    kind: "call",
    operator,
    operands,
    depth: 1 + Math.max(...operands.map((operand) => operand.depth)),
    varies: operands.reduce((bits, operand) => bits | operand.varies, 0),
  });
}

export const ZERO = constant(0);
export const ONE = constant(1);

/** Each distinct node once, operands before their users. */
export function nodesOf(...roots: Expression[]): Expression[] {
  const seen = new Set<Expression>();
  // A stack of our own, since derivatives can make a tree deeper than calls may go.
  const pending = [...roots].reverse();
  while (pending.length > 0) {
    const node = pending[pending.length - 1];
    const unseen = node.kind === "call" ? node.operands.find((operand) => !seen.has(operand)) : undefined;
    if (unseen) pending.push(unseen);
    else seen.add(pending.pop() as Expression);
  }
  spend(2 * seen.size);
  return [...seen];
}

/** Computes a result per distinct node, from those of its operands. A shared subtree costs one visit. */
export function foldAll<T>(roots: readonly Expression[], combine: (node: Expression, operands: T[]) => T): T[] {
  const results = new Map<Expression, T>();
  for (const node of nodesOf(...roots)) {
    const operands = node.kind === "call" ? node.operands.map((operand) => results.get(operand) as T) : [];
    results.set(node, combine(node, operands));
  }
  return roots.map((root) => results.get(root) as T);
}

export function fold<T>(root: Expression, combine: (node: Expression, operands: T[]) => T): T {
  return foldAll([root], combine)[0];
}

/** The fields and their derivatives in a tree, those inside a flux or a gather too. */
export function fieldsIn(root: Expression): Field[] {
  return nodesOf(root).flatMap((node) =>
    "inner" in node ? fieldsIn(node.inner) : node.kind === "field" ? [node] : [],
  );
}

export const isDelayed = (node: Expression): boolean =>
  node.kind === "call" && (node.operator === "past" || node.operator === "integral");
