// What a sound float32 evaluation of a tree may give. Each node gets its float64 value and a bound on its error: the
// operation's own rounding, plus the spread of its results over the operands' bounds. So cancellation widens the
// bound, and a jump or pole within reach leaves the value undecided. So does overflow, where WGSL promises nothing.
import { OPERATIONS } from "../../src/expression/operations.ts";
import { fold } from "../../src/expression/tree.ts";

const ULP = 2 ** -23;
const [SMALLEST, LARGEST] = [1e-36, 1e37];
const UNDECIDED = { value: 0, error: Infinity };

/** These give the exact result whenever float32 can hold it. */
const EXACT = new Set("+ - * negate abs sign floor min max < <= > >= == != and or not".split(" "));
/** These reduce their argument, and so round it once more. */
const REDUCING = new Set(["sin", "cos", "tan", "gamma", "digamma", "erfc"]);

/** The rounding of an operation, in units in the last place. */
function ulpsOf(operator, [a, b], value) {
  if (EXACT.has(operator)) return 1;
  if (operator === "^") return 4 + Math.min(64, Math.abs(b.value)) + 3 * Math.abs(Math.log(Math.abs(value)));
  if (operator === "gamma") return 100 + 5 * Math.abs(Math.log(Math.abs(value)));
  if (operator === "digamma") return (30 * (1 + Math.log(2 + Math.abs(a.value)))) / Math.min(1, Math.abs(value));
  return operator === "erfc" ? 30 : 6;
}

function rounded(value, spread, ulps, isExact) {
  if (Math.abs(value) > LARGEST) return UNDECIDED;
  if (isExact && Math.fround(value) === value && (value === 0 || Math.abs(value) > SMALLEST))
    return { value, error: 0 };
  const error = spread + (value === 0 ? 0 : ulps * ULP * Math.abs(value)) + SMALLEST;
  // Beyond this, three samples no longer show what a function does in between.
  return error < 1e-2 * Math.abs(value) || error < 1e-4 ? { value, error } : UNDECIDED;
}

/** The ends and middle of a bound, and the places within it where an operation may jump. */
function samplesOf({ value, error }, others) {
  if (error === 0) return [value];
  const marks = [Math.round(value), ...others.map((other) => other.value)];
  return [value - error, value, value + error, ...marks.filter((mark) => Math.abs(mark - value) <= error)];
}

function applied(operator, operands) {
  if (operator === "if") {
    const { value, error } = applied("not", operands.slice(0, 1));
    return error > 0 ? UNDECIDED : operands[value ? 2 : 1];
  }
  if (operands.includes(UNDECIDED)) return UNDECIDED;
  if (operator === "mod") {
    const [a, b] = operands;
    return applied("-", [a, applied("*", [b, applied("floor", [applied("/", [a, b])])])]);
  }
  const [first, second = { value: 0, error: 0 }] = operands;
  const extra = REDUCING.has(operator) && Number.isFinite(first.value) ? 2 * ULP * Math.abs(first.value) : 0;
  if (extra > 0 && first.error + extra > 1e-2) return UNDECIDED;
  const compute = OPERATIONS[operator];
  const value = compute(first.value, second.value);
  const results = samplesOf({ ...first, error: first.error + extra }, [second]).flatMap((a) =>
    samplesOf(second, [first]).map((b) => compute(a, b)),
  );
  if (!Number.isFinite(value)) {
    // An infinity from finite operands is a pole or an overflow. Only the first is the same in float32.
    const isOverflow = !Number.isNaN(value) && operands.every(({ value }) => value !== 0 && Number.isFinite(value));
    return !isOverflow && results.every((result) => Object.is(result, value)) ? { value, error: 0 } : UNDECIDED;
  }
  const spread = Math.max(...results.map((result) => Math.abs(result - value)));
  return rounded(value, spread, ulpsOf(operator, operands, value), EXACT.has(operator) && spread === 0);
}

/** WGSL lets a compiler regroup, and so take a/y*y for a even where y is 0. */
function mayCancel({ operator, operands }) {
  const undoes = (quotient, factor) => quotient.operator === "/" && quotient.operands[1] === factor;
  return operator === "*" && (undoes(operands[0], operands[1]) || undoes(operands[1], operands[0]));
}

/** `{ value, error }` at a point, whose numbers float32 must hold exactly. Undefined if undecided. */
export function boundAt(tree, point) {
  const bound = fold(tree, (node, operands) => {
    if (node.kind !== "call") return rounded(node.kind === "number" ? node.value : point[node.name], 0, 1, true);
    // WGSL need not keep the sign of a computed zero, and so that of its reciprocal.
    const divisor = { "/": 1, "^": operands[1]?.value < 0 ? 0 : undefined }[node.operator];
    const result = applied(node.operator, operands);
    if (Number.isNaN(result.value) && mayCancel(node)) return UNDECIDED;
    const hasLooseSign = operands[divisor]?.value === 0 && node.operands[divisor].kind === "call";
    return hasLooseSign && Math.abs(result.value) === Infinity ? UNDECIDED : result;
  });
  return bound === UNDECIDED ? undefined : bound;
}
