import { WaveRelaxError } from "../errors.js";
import { spend, workOn } from "./effort.js";
import { refuseIdleMatrix } from "./matrices.js";
import type { Operator } from "./operations.js";
import { RARE_FORMS } from "./rare.js";
import { isFunction, type Refuse, type Scope } from "./scope.js";
import { apply, divide, multiply, negate, power } from "./simplify.js";
import { errorAt, tokenize, type Source, type Span, type Token } from "./tokens.js";
import { constant, IS_MATRIX, type Expression } from "./tree.js";
import { callFunction, derivativeOf, valueOf } from "./vocabulary.js";

const LONGEST_TEXT = 20_000;
const DEEPEST_NESTING = 100;
/** A definition is read where it is first used, so its brackets stand within those around its name. */
const DEEPEST_WITH_DEFINITIONS = 300;
/** A long sum is a deep tree, and a long chain of statements in a shader. */
const DEEPEST_TREE = 1000;

const COMPARISONS = ["<", "<=", ">", ">=", "==", "!="];
const PREFIX_FUNCTIONS = new Map([
  ["∇²", "laplacian"],
  ["∇·", "div"],
  ["∇", "grad"],
]);

let nestingOfAll = 0;

export function parseExpression(source: Source, scope: Scope): Expression {
  const parser = new Parser(source, scope);
  const expression = parser.expression();
  parser.finish();
  return expression;
}

/** Reads `lhs = rhs`. */
export function parseEquation(source: Source, scope: Scope): [Expression, Expression] {
  const parser = new Parser(source, scope);
  const left = parser.expression();
  parser.expect("=", 'An equation has two sides with "=" between them.');
  const right = parser.expression();
  parser.finish();
  for (const side of [left, right])
    refuseIdleMatrix(side, (message) => {
      throw new WaveRelaxError("invalid-expression", message, source.place);
    });
  return [left, right];
}

const times = (left: Expression, right: Expression, refuse: Refuse): Expression =>
  left.varies & IS_MATRIX ? RARE_FORMS.now.matrixTimes(left, right, refuse) : multiply(left, right);

/** Recursive descent, one method per level of precedence, loosest first. */
class Parser {
  private readonly tokens: Token[];
  private position = 0;
  private nesting = 0;

  constructor(
    private readonly source: Source,
    private scope: Scope,
  ) {
    if (source.text.length > LONGEST_TEXT) {
      this.refuse({ start: 0, end: 1 })(`An expression may have at most ${LONGEST_TEXT} characters.`, "too-large");
    }
    workOn(source.place);
    spend(source.text.length);
    this.tokens = tokenize(source, (name) => scope.names.has(name));
    spend(8 * this.tokens.length);
  }

  expression(): Expression {
    return this.chain(["or"], () => this.chain(["and"], () => this.negation()));
  }

  expect(symbol: string, advice: string): void {
    if (this.take(symbol)) return;
    this.refuseIfDecimalComma();
    this.refuse(this.next)(`Expected "${symbol}" here. ${advice}`);
  }

  finish(): void {
    if (this.next.kind === "end") return;
    this.refuseIfDecimalComma();
    const advice = this.next.text === "=" ? ' To compare two values, write "==".' : "";
    this.refuse(this.next)(`Unexpected "${this.next.text}".${advice}`);
  }

  private refuseIfDecimalComma(): void {
    if (this.next.text === ",") RARE_FORMS.now.checkDecimalComma(this.source, this.tokens, this.position);
  }

  private negation(): Expression {
    return this.take("not") ? this.nested(() => apply("not", this.negation())) : this.comparison();
  }

  /** `a < b < c` means what it does on paper. */
  private comparison(): Expression {
    let left = this.sum();
    let all: Expression | undefined;
    for (let sign; (sign = this.take(...COMPARISONS));) {
      const right = this.sum();
      const holds = apply(sign.text as Operator, left, right);
      all = this.bounded(all ? apply("and", all, holds) : holds);
      left = right;
    }
    return all ?? left;
  }

  private sum(): Expression {
    return this.chain(["+", "-"], () => this.product());
  }

  private product(): Expression {
    const first = this.position;
    let result = this.signed();
    let divisorFrom: number | undefined;
    for (;;) {
      const sign = this.take("*", "/");
      if (sign) {
        divisorFrom = sign.text === "/" ? this.position : undefined;
        const factor = this.signed();
        result = this.bounded(sign.text === "/" ? divide(result, factor) : times(result, factor, this.refuse(sign)));
      } else if (this.factorFollows()) {
        if (divisorFrom !== undefined) this.refuseTwoGroupings(first, divisorFrom);
        const refuse = this.refuse(this.next);
        result = this.bounded(times(result, this.power(), refuse));
      } else {
        return result;
      }
    }
  }

  private signed(): Expression {
    const sign = this.take("+", "-");
    if (!sign) return this.power();
    const operand = this.nested(() => this.signed());
    return sign.text === "-" ? negate(operand) : operand;
  }

  private power(): Expression {
    const first = this.position;
    const base = this.postfix();
    if (!this.take("^")) return base;
    const exponentFrom = this.position;
    const exponent = this.nested(() => this.signed());
    // "x^2 y" and "x^(2)y" are plainly products; "e^2x" may be either.
    const last = this.tokens[this.position - 1];
    if (this.factorFollows() && this.next.start === last.end && last.text !== ")") {
      this.refuseTwoGroupings(first, exponentFrom);
    }
    return power(base, exponent);
  }

  private postfix(): Expression {
    let result = this.primary();
    for (;;) {
      const token = this.next;
      if (this.take("'")) result = derivativeOf(result, "t", this.scope, this.refuse(token));
      else if (token.kind === "superscript") result = power(result, this.number());
      else if (this.take("["))
        result = RARE_FORMS.now.pastOf(result, this.operands("]"), this.scope, this.refuse(token));
      else return result;
      this.bounded(result);
    }
  }

  private primary(): Expression {
    const token = this.next;
    if (token.kind === "number") return this.number();
    if (token.kind === "name") return this.named();
    if (this.take("(")) {
      const inner = this.nested(() => this.expression());
      this.expect(")", `The "(" in column ${token.start + 1} is not closed.`);
      return inner;
    }
    const prefix = PREFIX_FUNCTIONS.get(token.text);
    if (prefix) {
      this.position++;
      return callFunction(prefix, [this.nested(() => this.power())], this.scope, this.refuse(token));
    }
    const found = token.kind === "end" ? "the text ends" : `found "${token.text}"`;
    return this.refuse(token)(`Expected a number, a name or "(", but ${found}.`);
  }

  private number(): Expression {
    const token = this.tokens[this.position++];
    const value = Number(token.text);
    return Number.isFinite(value) ? constant(value) : this.refuse(token)("This number is too large.");
  }

  private named(): Expression {
    const token = this.tokens[this.position++];
    const refuse = this.refuse(token);
    if (isFunction(token.text, this.scope)) {
      this.expect("(", `${token.text} is a function: write ${token.text}(...).`);
      if (token.text === "integral") return this.bounded(this.integral(refuse));
      return this.bounded(callFunction(token.text, this.operands(), this.scope, refuse));
    }
    const value = valueOf(token.text, this.scope, refuse);
    workOn(this.source.place);
    if (this.next.text === "(" && this.scope.names.has(token.text)) {
      const meaningOf = (name: Token): Expression | undefined =>
        isFunction(name.text, this.scope) ? undefined : valueOf(name.text, this.scope, this.refuse(name));
      RARE_FORMS.now.checkLikeCall(this.source, this.tokens, this.position - 1, value, meaningOf);
    }
    return value;
  }

  private integral(refuse: Refuse): Expression {
    const { integralOf, variableAfter, withVariable } = RARE_FORMS.now;
    const [outer, name] = [this.scope, variableAfter(this.tokens, this.position, refuse)];
    this.scope = withVariable(outer, name.text, this.refuse(name));
    const operands = this.operands();
    this.scope = outer;
    return integralOf(operands, refuse);
  }

  private operands(closing = ")"): Expression[] {
    const operands: Expression[] = [];
    do operands.push(this.nested(() => this.expression()));
    while (this.take(","));
    this.expect(closing, "The arguments are not closed.");
    return operands;
  }

  /** For 1/2x and e^2x: the tokens from `first`, whose last operand starts at `operandFrom`, and the next factor. */
  private refuseTwoGroupings(first: number, operandFrom: number): never {
    const factorFrom = this.position;
    this.postfix();
    throw RARE_FORMS.now.twoGroupings(this.source, this.tokens, [first, operandFrom, factorFrom, this.position]);
  }

  private factorFollows(): boolean {
    const { kind, text } = this.next;
    return kind === "name" || text === "(" || PREFIX_FUNCTIONS.has(text);
  }

  private chain(signs: string[], operand: () => Expression): Expression {
    let result = operand();
    for (let sign; (sign = this.take(...signs));)
      result = this.bounded(apply(sign.text as Operator, result, operand()));
    return result;
  }

  private nested(read: () => Expression): Expression {
    if (++this.nesting > DEEPEST_NESTING) {
      this.refuse(this.next)(`An expression may be nested at most ${DEEPEST_NESTING} deep.`, "too-large");
    }
    try {
      if (++nestingOfAll > DEEPEST_WITH_DEFINITIONS) {
        const message = `With its definitions written out, an expression may be nested at most ${DEEPEST_WITH_DEFINITIONS} deep.`;
        this.refuse(this.next)(message, "too-large");
      }
      return this.bounded(read());
    } finally {
      this.nesting--;
      nestingOfAll--;
    }
  }

  private bounded(result: Expression): Expression {
    if (result.depth <= DEEPEST_TREE) return result;
    return this.refuse(this.next)(`An expression may chain at most ${DEEPEST_TREE} operations.`, "too-large");
  }

  private get next(): Token {
    return this.tokens[this.position];
  }

  private take(...symbols: string[]): Token | undefined {
    return this.next.kind === "symbol" && symbols.includes(this.next.text) ? this.tokens[this.position++] : undefined;
  }

  private refuse(span: Span): Refuse {
    return (message, code) => {
      throw errorAt(this.source, span, message, code);
    };
  }
}
