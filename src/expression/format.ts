import type { Operator } from "./operations.js";
import { fold, type Expression, type Field, type Flux, type Gather, type Named, type Sample } from "./tree.js";

const PRECEDENCE: Partial<Record<Operator, number>> = {
  or: 1,
  and: 2,
  "<": 3,
  "<=": 3,
  ">": 3,
  ">=": 3,
  "==": 3,
  "!=": 3,
  "+": 4,
  "-": 4,
  "*": 5,
  "/": 5,
  "^": 6,
};
const SUM = 4;
const ATOM = 7;
/** Shared subtrees can make the full text exponentially long. */
const LONGEST = 200;

interface Printed {
  text: string;
  precedence: number;
}

/** The tree as text, for messages. */
export function format(root: Expression): string {
  return fold<Printed>(root, (node, operands) => {
    const { text, precedence } = print(node, operands);
    return { text: text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text, precedence };
  }).text;
}

function print(node: Expression, operands: Printed[]): Printed {
  if (node.kind === "number") {
    return { text: node.value === Math.PI ? "pi" : String(node.value), precedence: node.value < 0 ? SUM : ATOM };
  }
  if (node.kind !== "call") return { text: printLeaf(node), precedence: ATOM };
  if (node.operator.startsWith("data ")) return { text: node.operator.slice("data ".length), precedence: ATOM };
  const [a, b] = operands;
  if (node.operator === "past")
    return {
      text: `${a.text}[${operands
        .slice(1)
        .map(({ text }) => text)
        .join(", ")}]`,
      precedence: ATOM,
    };
  if (node.operator === "fitted") return { text: `sg(${b.text}, ${operands[2].text})`, precedence: ATOM };
  if (node.operator === "negate") return { text: `-${above(SUM, a)}`, precedence: SUM };
  if (node.operator === "not") return { text: `not ${above(SUM, a)}`, precedence: 2 };
  const precedence = PRECEDENCE[node.operator];
  if (precedence === undefined) {
    return { text: `${node.operator}(${operands.map((operand) => operand.text).join(", ")})`, precedence: ATOM };
  }
  const groupsLeft = precedence === SUM || precedence === SUM + 1;
  const sign = precedence > SUM ? node.operator : ` ${node.operator} `;
  return { text: above(precedence - Number(groupsLeft), a) + sign + above(precedence, b), precedence };
}

function above(precedence: number, operand: Printed): string {
  return operand.precedence > precedence ? operand.text : `(${operand.text})`;
}

function printLeaf(leaf: Named | Field | Flux | Gather | Sample): string {
  switch (leaf.kind) {
    case "name":
      return leaf.name;
    case "field":
      if (leaf.order) return `dt(${leaf.name}, ${format(leaf.order)})`;
      return leaf.by ? `d${leaf.by}(${leaf.name})` : leaf.name;
    case "flux":
      return `d${leaf.axis}(${format(leaf.inner)})`;
    case "gather":
      return `${leaf.matrix}*(${format(leaf.inner)})`;
    case "sample":
      return `field${leaf.field}[${leaf.offset.join()}]`;
  }
}
