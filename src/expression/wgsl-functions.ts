// WGSL promises only three digits for sin, cos and the inverse functions, and nothing for pow of a
// negative number or for arguments outside a domain. These versions use arithmetic and bit operations alone.
import { STIRLING } from "./special.js";

const LARGEST_FLOAT32 = 3.4028234e38;

/** Always a float literal, since WGSL's 1/2 is 0, and always one that compiles. */
export function floatLiteral(value: number): string {
  return Math.max(-LARGEST_FLOAT32, Math.min(LARGEST_FLOAT32, value)).toExponential(9);
}

function factorial(n: number): number {
  return n < 2 ? 1 : n * factorial(n - 1);
}

/** Horner's form of the sum of coefficient(n)·xⁿ over n < terms. */
function series(x: string, terms: number, coefficient: (n: number) => number): string {
  let text = floatLiteral(coefficient(terms - 1));
  for (let n = terms - 2; n >= 0; n--) text = `${floatLiteral(coefficient(n))} + ${x} * (${text})`;
  return `(${text})`;
}

/** x − count·step. The step is split so that the leading products are exact. */
function reduce(x: string, count: string, step: number): string {
  const high = Math.round(step * 2 ** 7) / 2 ** 7;
  const middle = Math.round((step - high) * 2 ** 19) / 2 ** 19;
  return [high, middle, step - high - middle].reduce((text, part) => `(${text} - ${count} * ${floatLiteral(part)})`, x);
}

/** The coefficients of x², x⁴, … in x/(eˣ − 1). */
const BERNOULLI = [1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160];
const PI = floatLiteral(Math.PI);
const unary = (body: string): string => `(x: vec4f) -> vec4f {\n${body}\n}`;
const binary = (body: string): string => `(x: vec4f, y: vec4f) -> vec4f {\n${body}\n}`;

const HELPERS: Record<string, string> = {
  // NaN is made from bits, since no float operation is promised to give it.
  only: `(value: vec4f, defined: vec4<bool>) -> vec4f {
    return bitcast<vec4f>(select(vec4u(0x7fc00000u), bitcast<vec4u>(value), defined));
  }`,
  sine: `(x: vec4f, quarterTurns: i32) -> vec4f {
    let turns = round(x * ${floatLiteral(2 / Math.PI)});
    let r = ${reduce("x", "turns", Math.PI / 2)};
    let s = r * r;
    let quadrant = vec4i(turns) + quarterTurns;
    let sine = r * ${series("s", 5, (n) => (-1) ** n / factorial(2 * n + 1))};
    let cosine = ${series("s", 6, (n) => (-1) ** n / factorial(2 * n))};
    let value = select(sine, cosine, (quadrant & vec4i(1)) != vec4i(0));
    return select(value, -value, (quadrant & vec4i(2)) != vec4i(0));
  }`,
  sin: unary("return math_sine(x, 0);"),
  cos: unary("return math_sine(x, 1);"),
  tan: unary("return math_sine(x, 0) / math_sine(x, 1);"),
  exp: unary(`
    let bounded = select(select(x, vec4f(90.0), x > vec4f(90.0)), vec4f(-100.0), x < vec4f(-100.0));
    let doublings = round(bounded * ${floatLiteral(Math.LOG2E)});
    let r = ${reduce("bounded", "doublings", Math.LN2)};
    let half = vec4i(doublings) / 2;
    let first = bitcast<vec4f>((half + 127) << vec4u(23u));
    let second = bitcast<vec4f>((vec4i(doublings) - half + 127) << vec4u(23u));
    return ${series("r", 8, (n) => 1 / factorial(n))} * first * second;`),
  log: unary(`
    let bits = bitcast<vec4i>(x);
    let exponent = (bits - bitcast<i32>(0.70710678f)) >> vec4u(23u);
    let mantissa = bitcast<vec4f>(bits - (exponent << vec4u(23u)));
    let r = (mantissa - 1.0) / (mantissa + 1.0);
    let s = r * r;
    let value = vec4f(exponent) * ${floatLiteral(Math.LN2)} + r * ${series("s", 5, (n) => 2 / (2 * n + 1))};
    let finite = bitcast<vec4i>(math_only(value, (bits > vec4i(0)) & (bits < vec4i(0x7f800000))));
    return bitcast<vec4f>(select(select(finite, bits, bits == vec4i(0x7f800000)), vec4i(-0x800000), x == vec4f(0.0)));`),
  sqrt: unary("return math_only(sqrt(abs(x)), x >= vec4f(0.0));"),
  pow: binary(`
    let size = select(math_exp(y * math_log(abs(x))), vec4f(1.0), y == vec4f(0.0));
    let whole = floor(y) == y;
    let odd = whole & (floor(y * 0.5) != y * 0.5);
    let anyPower = (x >= vec4f(0.0)) | (bitcast<vec4u>(x) == vec4u(0xff800000u));
    return math_only(select(size, -size, odd & (x < vec4f(0.0))), anyPower | whole);`),
  // min, max and sign may drop a NaN; these keep it.
  numbers: `(x: vec4f, y: vec4f) -> vec4<bool> {
    return max(bitcast<vec4u>(x) & vec4u(0x7fffffffu), bitcast<vec4u>(y) & vec4u(0x7fffffffu)) <= vec4u(0x7f800000u);
  }`,
  min: binary("return math_only(min(x, y), math_numbers(x, y));"),
  max: binary("return math_only(max(x, y), math_numbers(x, y));"),
  sign: unary("return math_only(sign(x), math_numbers(x, x));"),
  // A compiler may take 0 times anything for 0.
  mod: binary("return math_only(x - y * floor(x / y), y != vec4f(0.0));"),
  sinh: unary(`
    let s = x * x;
    let grown = math_exp(x);
    let small = x * ${series("s", 6, (n) => 1 / factorial(2 * n + 1))};
    return select(0.5 * (grown - math_exp(-x)), small, abs(x) < vec4f(1.0));`),
  cosh: unary("return 0.5 * (math_exp(x) + math_exp(-x));"),
  tanh: unary(`
    let bounded = select(x, 10.0 * sign(x), abs(x) > vec4f(10.0));
    let s = math_sinh(bounded);
    return s / sqrt(1.0 + s * s);`),
  atan2: binary(`
    let longer = max(abs(x), abs(y));
    let ratio = select(min(abs(x), abs(y)) / longer, sign(longer), abs(x) == abs(y));
    let steep = ratio > vec4f(0.41421356);
    let r = select(ratio, (ratio - 1.0) / (ratio + 1.0), steep);
    let s = r * r;
    var angle = select(vec4f(0.0), vec4f(${PI} / 4.0), steep) + r * ${series("s", 9, (n) => (-1) ** n / (2 * n + 1))};
    angle = select(angle, ${PI} / 2.0 - angle, abs(x) > abs(y));
    angle = select(angle, ${PI} - angle, y < vec4f(0.0));
    return math_only(select(angle, -angle, x < vec4f(0.0)), math_numbers(x, y));`),
  atan: unary("return math_atan2(x, vec4f(1.0));"),
  asin: unary("return math_atan2(x, math_sqrt((1.0 - x) * (1.0 + x)));"),
  acos: unary("return math_atan2(math_sqrt((1.0 - x) * (1.0 + x)), x);"),
  erfNear: unary(`
    let s = x * x;
    return x * ${series("s", 12, (n) => (2 * (-1) ** n) / (Math.sqrt(Math.PI) * factorial(n) * (2 * n + 1)))};`),
  erfcFar: unary(`
    var fraction = x + 4.0;
    for (var n = 40.0; n > 0.0; n -= 1.0) { fraction = x + 0.5 * n / fraction; }
    return math_exp(-x * x) * ${floatLiteral(1 / Math.sqrt(Math.PI))} / fraction;`),
  erf: unary("return select(sign(x) * (1.0 - math_erfcFar(abs(x))), math_erfNear(x), abs(x) < vec4f(1.0));"),
  erfc: unary(`
    let far = math_erfcFar(abs(x));
    return select(select(far, 2.0 - far, x < vec4f(0.0)), 1.0 - math_erfNear(x), abs(x) < vec4f(1.0));`),
  gamma: unary(`
    let reflected = x < vec4f(0.5);
    let w = select(x, 1.0 - x, reflected);
    let z = w + 3.0;
    let s = 1.0 / (z * z);
    let logarithm = (z - 0.5) * math_log(z) - z + ${series("s", 4, (n) => STIRLING[n])} / z;
    let value = ${floatLiteral(Math.sqrt(2 * Math.PI))} * math_exp(logarithm - math_log(w * (w + 1.0) * (w + 2.0)));
    let sine = math_sin(${PI} * (x - 2.0 * round(0.5 * x)));
    return math_only(select(value, ${PI} / (sine * value), reflected), (x > vec4f(0.0)) | (floor(x) != x));`),
  digamma: unary(`
    let reflected = x < vec4f(0.5);
    let w = select(x, 1.0 - x, reflected);
    let z = w + 3.0;
    let s = 1.0 / (z * z);
    let tail = s * ${series("s", 4, (n) => (2 * n + 1) * STIRLING[n])};
    let value = math_log(z) - 0.5 / z - tail - 1.0 / w - 1.0 / (w + 1.0) - 1.0 / (w + 2.0);
    return select(value, value - ${PI} / math_tan(${PI} * (x - round(x))), reflected);`),
  bernoulli: unary(`
    let s = x * x;
    let decay = math_exp(-abs(x));
    let far = abs(x) * decay / (1.0 - decay) + max(-x, vec4f(0.0));
    return select(far, 1.0 - 0.5 * x + s * ${series("s", 4, (n) => BERNOULLI[n])}, abs(x) < vec4f(1.0));`),
  bernoulliSlope: unary(`
    let s = x * x;
    let value = math_bernoulli(abs(x));
    let far = value * (1.0 - value - abs(x)) / abs(x);
    let near = x * ${series("s", 5, (n) => (2 * n + 2) * BERNOULLI[n])} - 0.5;
    return select(select(far, -1.0 - far, x < vec4f(0.0)), near, abs(x) < vec4f(1.0));`),
  finiteOrZero: unary("return select(vec4f(0.0), x, (bitcast<vec4u>(x) & vec4u(0x7fffffffu)) < vec4u(0x7f800000u));"),
  noise: binary(`
    var hash = bitcast<vec4u>(x) * 0x9e3779b1u + bitcast<vec4u>(y);
    for (var i = 0; i < 3; i++) { hash = (hash ^ (hash >> vec4u(15u))) * 0x2c1b3c6du + 1u; }
    return vec4f(hash >> vec4u(8u)) * ${floatLiteral(2 ** -23)} - 1.0;`),
};

export function hasHelper(name: string): boolean {
  return Object.hasOwn(HELPERS, name);
}

/** The source of `math_<name>` for those names that have one, and of all that they call. */
export function helperSource(names: readonly string[]): string {
  const needed = new Set(names.filter(hasHelper));
  for (const name of needed) {
    for (const [, called] of HELPERS[name].matchAll(/math_(\w+)/g)) needed.add(called);
  }
  return [...needed].map((name) => `fn math_${name}${HELPERS[name]}`).join("\n");
}
