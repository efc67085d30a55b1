// One time level for the baselines. A row holds its even nodes, then its odd ones, four to a vec4f,
// so a thread relaxes four nodes of one colour with whole-vector loads. All sizes are built into the WGSL.
import type { Case } from "./cases.js";

export const float = (value: number): string => value.toExponential(9);

export class Lattice {
  /** Vectors per half row that hold unknowns. One more holds the last boundary node. */
  readonly groups: number;
  readonly half: number;
  /** Vectors from a row to the next along y, and along z. */
  readonly strides: number[];
  /** Floats per level, padded so that a level can be bound by itself. */
  readonly floats: number;
  /** Threads for one colour. */
  readonly threads: number;

  constructor(
    readonly problem: Case,
    readonly cells: number,
  ) {
    this.groups = cells / 8;
    this.half = this.groups + 1;
    this.strides = [2 * this.half, 2 * this.half * (cells + 1)].slice(0, problem.dimensions - 1);
    this.floats = Math.ceil((8 * this.half * (cells + 1) ** (problem.dimensions - 1)) / 64) * 64;
    this.threads = this.groups * (cells - 1) ** (problem.dimensions - 1);
  }

  indexOf([x, ...others]: readonly number[]): number {
    return 4 * others.reduce((index, i, a) => index + i * this.strides[a], (x % 2) * this.half) + (x >> 1);
  }

  /** All nodes, x fastest. */
  nodes(): number[][] {
    const side = this.cells + 1;
    const axes = Array.from({ length: this.problem.dimensions }, (_, a) => side ** a);
    return Array.from({ length: side ** axes.length }, (_, node) =>
      axes.map((stride) => Math.floor(node / stride) % side),
    );
  }

  interior(): number[][] {
    return this.nodes().filter((node) => node.every((i) => i % this.cells !== 0));
  }

  tabulate(...functions: ((position: number[]) => number)[]): Float32Array<ArrayBuffer> {
    const values = new Float32Array(functions.length * this.floats);
    for (const node of this.interior()) {
      functions.forEach(
        (at, i) => (values[i * this.floats + this.indexOf(node)] = at(node.map((index) => index / this.cells))),
      );
    }
    return values;
  }

  /** Conductivity over h², towards -x, +x, -y, +y, ... */
  couplings(): ((position: number[]) => number)[] {
    return Array.from({ length: 2 * this.problem.dimensions }, (_, arm) => (position) => {
      const face = position.map((x, a) => (a === arm >> 1 ? x + ((arm % 2) - 0.5) / this.cells : x));
      return (this.problem.conductivity?.at(face) ?? 1) * this.cells ** 2;
    });
  }

  /** Defines a thread's `group`, its row's `y`, `z` and first vector `row`, and `even`: 0 if the even nodes are red. */
  locate(): string {
    const inner = this.cells - 1;
    const is3d = this.strides.length > 1;
    return `
      let group = thread % ${this.groups}u;
      let line = thread / ${this.groups}u;
      let y = ${is3d ? `line % ${inner}u` : "line"} + 1u;
      let z = ${is3d ? `line / ${inner}u + 1u` : "0u"};
      let row = y * ${this.strides[0]}u + z * ${this.strides[1] ?? 0}u;
      let even = (y + z) & 1u;`;
  }

  /**
   * Defines `at`, `mask` (0 on the boundary), and for `array` the neighbours' weighted sum `pull` and the weights' sum
   * `total`. With `centre`, `pull` is of the differences from it. `parity` is 0 for the even nodes of the row.
   */
  stencil(array: string, row: string, group: string, parity: string, centre?: string): string {
    const values = [
      "west",
      "east",
      ...this.strides.flatMap((stride) => [`${array}[at - ${stride}u]`, `${array}[at + ${stride}u]`]),
    ];
    const terms = values.map((value) => (centre ? `(${value} - ${centre})` : value));
    const weights = values.map((_, arm) => `w${arm}`);
    const scale = float(this.cells ** 2);
    return `
      let isOdd = ${parity} == 1u;
      let at = ${row} + ${parity} * ${this.half}u + ${group};
      let across = ${row} + (1u - ${parity}) * ${this.half}u + ${group};
      let mask = vec4f(f32(isOdd || ${group} > 0u), 1.0, 1.0, 1.0);
      ${centre ? `let ${centre} = ${array}[at];` : ""}
      let beside = ${array}[across];
      let beyond = ${array}[select(across - 1u, across + 1u, isOdd)][select(3u, 0u, isOdd)];
      let west = select(vec4f(beyond, beside.xyz), beside, isOdd);
      let east = select(beside, vec4f(beside.yzw, beyond), isOdd);
      ${
        this.problem.conductivity
          ? `${weights.map((name, arm) => `let ${name} = couplings[at + ${(arm * this.floats) / 4}u];`).join(" ")}
             let pull = ${terms.map((term, arm) => `${weights[arm]} * ${term}`).join(" + ")};
             let total = ${weights.join(" + ")};`
          : `let pull = ${scale} * (${terms.join(" + ")}); let total = ${terms.length}.0 * ${scale};`
      }`;
  }
}
