// Implicit stepping with a multigrid solve per step, tuned for one time level:
// - It solves for the step's increment, and starts from the last one. That is linear extrapolation, at no cost.
// - Sweeps are red-black in vectors. The residual is fused with restriction and needs only red nodes, the
//   correction only black ones, and a coarse grid's first half sweep reads no neighbours.
// - The grid of 8 cells a side is solved in one dispatch, by its inverse matrix.
// - It never reads back or tests for convergence: the benchmark finds the fewest cycles beforehand.
import { initialAt, sourceFactorAt, sourceShapeOf, STEPS, type Case } from "./cases.js";
import { float, Lattice } from "./lattice.js";
import { Rig, type Launch } from "./rig.js";

export type Weighting = "half" | "full";

const COARSEST = 8;
const HALF_STEP = 0.5 / STEPS;
const STEPS_PER_SUBMISSION = 8;

interface Level {
  readonly lattice: Lattice;
  readonly arrays: { delta: GPUBuffer; rhs: GPUBuffer; couplings?: GPUBuffer };
}

export class Stepper {
  private readonly rig: Rig;
  private readonly levels: Level[] = [];
  private readonly history: GPUBuffer;
  private readonly steps: { begin: Launch; end: Launch; cycle: Launch[] }[] = [];

  constructor(
    device: GPUDevice,
    private readonly problem: Case,
    private readonly weighting: Weighting,
  ) {
    const rig = (this.rig = new Rig(device));
    for (let cells = problem.cells; cells >= COARSEST; cells /= 2) {
      const lattice = new Lattice(problem, cells);
      const couplings = problem.conductivity && rig.buffer(lattice.tabulate(...lattice.couplings()));
      this.levels.push({
        lattice,
        arrays: { delta: rig.buffer(lattice.floats), rhs: rig.buffer(lattice.floats), couplings },
      });
    }
    const [{ lattice, arrays }] = this.levels;
    this.history = rig.buffer(lattice.floats * (STEPS + 1));
    device.queue.writeBuffer(this.history, 0, lattice.tabulate(initialAt));
    const shape = rig.buffer(lattice.tabulate(sourceShapeOf(problem)));
    const factors = rig.buffer(
      new Float32Array(64 * STEPS).map(
        (_, i) => (sourceFactorAt((i >> 6) / STEPS) + sourceFactorAt(((i >> 6) + 1) / STEPS)) / 2,
      ),
    );
    const slice = (buffer: GPUBuffer, n: number, floats: number): GPUBufferBinding => ({
      buffer,
      offset: 4 * n * floats,
      size: 4 * floats,
    });

    const coarseCycle = this.cycle(1);
    const old = rig.buffer(lattice.floats);
    const fineCycle = this.cycle(0, old, coarseCycle);
    const reaction = problem.reaction ? `0.5 * (${problem.reaction.wgsl})` : "0.0";
    const begin = `${lattice.locate()}
      let factor = factors[0].x;
      ${["0u", "1u"]
        .map(
          (parity) => `{
        ${lattice.stencil("current", "row", "group", parity, "u")}
        rhs[at] = mask * ${float(2 * HALF_STEP)} * (pull + ${reaction} + factor * shape[at]);
        ${problem.reaction ? "old[at] = u;" : ""}
      }`,
        )
        .join("")}`;
    const end = "let u = both[thread] + delta[thread];\n both[thread + " + lattice.floats / 4 + "u] = u;";
    for (let n = 0; n < STEPS; n++) {
      const both = { ...slice(this.history, n, lattice.floats), size: 8 * lattice.floats };
      this.steps.push({
        begin: rig.kernel(lattice.threads, begin, {
          ...arrays,
          shape,
          old,
          current: slice(this.history, n, lattice.floats),
          factors: slice(factors, n, 64),
        }),
        cycle: fineCycle,
        end: rig.kernel(lattice.floats / 4, end, { ...arrays, both }),
      });
    }
  }

  /** By step. The first steps have no good increment to start from, so they get more cycles and the others can do with fewer. */
  work(cycles: number): Launch[][] {
    return this.steps.map(({ begin, cycle, end }, n) => [
      begin,
      ...Array<Launch[]>(cycles + Math.max(0, 2 - Math.floor(n / 8)))
        .fill(cycle)
        .flat(),
      end,
    ]);
  }

  async run(cycles: number): Promise<void> {
    const { delta } = this.levels[0].arrays;
    const encoder = this.rig.device.createCommandEncoder();
    encoder.clearBuffer(delta);
    this.rig.device.queue.submit([encoder.finish()]);
    const work = this.work(cycles);
    for (let n = 0; n < STEPS; n += STEPS_PER_SUBMISSION)
      this.rig.submit(work.slice(n, n + STEPS_PER_SUBMISSION).flat());
    await this.rig.finished();
  }

  /** All levels, ordered [t, z, y, x]. */
  async read(): Promise<Float32Array> {
    const [{ lattice }] = this.levels;
    const stored = await this.rig.read(this.history);
    const indices = lattice.nodes().map((node) => lattice.indexOf(node));
    return new Float32Array((STEPS + 1) * indices.length).map(
      (_, i) => stored[Math.floor(i / indices.length) * lattice.floats + indices[i % indices.length]],
    );
  }

  dispose(): void {
    this.rig.dispose();
  }

  /** A V(1,1) cycle. A reaction acts on the finest grid alone, by a Newton step in each sweep. */
  private cycle(depth: number, old?: GPUBuffer, coarseCycle?: Launch[]): Launch[] {
    const { rig } = this;
    const [{ lattice, arrays }, coarse] = this.levels.slice(depth);
    if (!coarse) return [this.directSolve(this.levels[depth])];
    const reaction = old && this.problem.reaction;
    const h = float(HALF_STEP);
    const residual = `rhs[at] + ${h} * (pull - total * own${reaction ? ` + ${reaction.wgsl}` : ""}) - own`;
    const ownValues = `let own = delta[at]; ${reaction ? "let u = old[at] + own;" : ""}`;
    const all = { ...arrays, old, coarseRhs: coarse.arrays.rhs, coarseDelta: coarse.arrays.delta };

    const sweep = (colour: number, fromZero = false): Launch => {
      const body = reaction
        ? `${ownValues}\n delta[at] = own + mask * (${residual}) / (1.0 + ${h} * (total - (${reaction.slopeWgsl})));`
        : `\n delta[at] = mask * (rhs[at]${fromZero ? "" : ` + ${h} * pull`}) / (1.0 + ${h} * total);`;
      // Unused loads are compiled away.
      return rig.kernel(
        lattice.threads,
        `${lattice.locate()} let parity = even ^ ${colour}u; ${lattice.stencil("delta", "row", "group", "parity")} ${body}`,
        all,
      );
    };
    const redResidual = (name: string, row: string, group: string, parity: string): string =>
      `var ${name}: vec4f; { ${lattice.stencil("delta", `(${row})`, `(${group})`, parity)} ${ownValues} ${name} = mask * (${residual}); }`;
    return [
      sweep(0, depth > 0),
      sweep(1),
      rig.kernel(coarse.lattice.threads, this.restriction(lattice, coarse.lattice, redResidual), all),
      ...(coarseCycle ?? this.cycle(depth + 1)),
      rig.kernel(lattice.threads / 2, this.correction(lattice, coarse.lattice, Boolean(reaction)), all),
      sweep(0),
      sweep(1),
    ];
  }

  /** A thread makes eight neighbouring coarse values, `low` and `high`. */
  private restriction(
    fine: Lattice,
    coarse: Lattice,
    redResidual: (name: string, row: string, group: string, parity: string) => string,
  ): string {
    const steps = this.weighting === "half" ? [0] : [-1, 0, 1];
    const rows = fine.strides.reduce(
      (all: number[][]) => all.flatMap((row) => steps.map((step) => [...row, step])),
      [[]],
    );
    const terms = rows.map((offsets) => {
      const row = `u32(i32(centre) + ${offsets.reduce((total, step, a) => total + step * fine.strides[a], 0)})`;
      const weight = offsets.reduce(
        (product, step) => product * (step ? 0.25 : this.weighting === "half" ? 1 : 0.5),
        1,
      );
      const parity = `${Math.abs(offsets.reduce((a, b) => a + b)) % 2}u`;
      const both = `${redResidual("a", row, "2u * group", parity)} ${redResidual("b", row, "2u * group + 1u", parity)}`;
      if (parity === "0u") return `{ ${both} low += ${float(weight / 2)} * a; high += ${float(weight / 2)} * b; }`;
      return `{ ${both} ${redResidual("before", row, "max(2u * group, 1u) - 1u", parity)}
        low += ${float(weight / 4)} * (a + vec4f(before.w, a.xyz)); high += ${float(weight / 4)} * (b + vec4f(a.w, b.xyz)); }`;
    });
    return `${coarse.locate()}
      let centre = 2u * (y * ${fine.strides[0]}u + z * ${fine.strides[1] ?? 0}u);
      var low = vec4f(0.0); var high = vec4f(0.0);
      ${terms.join("\n")}
      coarseRhs[row + group] = vec4f(low.xz, high.xz);
      coarseRhs[row + ${coarse.half}u + group] = vec4f(low.yw, high.yw);`;
  }

  /** A thread corrects eight black nodes of a row, and with `bothColours` the red ones between them. */
  private correction(fine: Lattice, coarse: Lattice, bothColours: boolean): string {
    const [stride, planeStride = 0] = coarse.strides;
    return `${fine.locate().replaceAll(new RegExp(`thread (.) ${fine.groups}u`, "g"), `thread $1 ${coarse.groups}u`)}
      var evens = vec4f(0.0); var odds = vec4f(0.0); var next = 0.0;
      for (var k = 0u; k <= (z & 1u); k++) { for (var j = 0u; j <= (y & 1u); j++) {
        let parent = (y / 2u + j) * ${stride}u + (z / 2u + k) * ${planeStride}u + group;
        evens += coarseDelta[parent]; odds += coarseDelta[parent + ${coarse.half}u]; next += coarseDelta[parent + 1u].x;
      } }
      let weight = 1.0 / f32(((y & 1u) + 1u) * ((z & 1u) + 1u));
      let low = weight * vec4f(evens.x, odds.x, evens.y, odds.y);
      let high = weight * vec4f(evens.z, odds.z, evens.w, odds.w);
      let at = row + 2u * group;
      if (${bothColours} || even == 1u) {
        delta[at] += low;
        delta[at + 1u] += high;
      }
      if (${bothColours} || even == 0u) {
        delta[at + ${fine.half}u] += 0.5 * (low + vec4f(low.yzw, high.x));
        delta[at + ${fine.half + 1}u] += 0.5 * (high + vec4f(high.yzw, weight * next));
      }`;
  }

  private directSolve({ lattice, arrays }: Level): Launch {
    const nodes = lattice.interior();
    const count = nodes.length;
    const couplings = lattice.couplings();
    const matrix = nodes.map((node, i) => {
      const row = new Float64Array(2 * count);
      row[i] = row[count + i] = 1;
      couplings.forEach((at, arm) => {
        const weight = HALF_STEP * at(node.map((index) => index / COARSEST));
        const step = arm % 2 ? 1 : -1;
        row[i] += weight;
        if ((node[arm >> 1] + step) % COARSEST !== 0) row[i + step * (COARSEST - 1) ** (arm >> 1)] = -weight;
      });
      return row;
    });
    matrix.forEach((pivotRow, p) => {
      const pivot = pivotRow[p];
      pivotRow.forEach((value, j) => (pivotRow[j] = value / pivot));
      for (const row of matrix)
        for (let j = 0, multiple = row[p]; row !== pivotRow && multiple !== 0 && j < row.length; j++)
          row[j] -= multiple * pivotRow[j];
    });
    const inverse = this.rig.buffer(
      new Float32Array(count * count).map((_, i) => matrix[i % count][count + Math.floor(i / count)]),
    );
    const places = this.rig.buffer(Float32Array.from(nodes, (node) => lattice.indexOf(node)));
    const sum = nodes.map((node, j) => `total += inverse[${j * count}u + thread] * rhs[${lattice.indexOf(node)}];`);
    return this.rig.kernel(
      count,
      `var total = 0.0; ${sum.join("\n")}\n delta[u32(places[thread])] = total;`,
      { ...arrays, inverse, places },
      "f32",
    );
  }
}
