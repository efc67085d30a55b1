// The time-discrete equations of one node, as WGSL that the residual and every time solver share:
//   m Σ γⱼ (uₙ₋ⱼ − uₙ₋ⱼ₋₁) − Σ βⱼ F(uₙ₋ⱼ) = rhsₙ.
// With finite elements m is a row of a matrix: its sum times the node's value, plus `spread`, its weighted differences.
// A sweep solves for the correction δ to the node's waveform, which is a Newton step if F is not linear.
// The answer then rests on the residual alone, and that is computed from differences.
import { nodesOf, ONE, ZERO, type Gather, type Sample } from "../src/expression/tree.js";
import { floatLiteral } from "../src/expression/wgsl-functions.js";
import { helpersFor } from "../src/expression/wgsl.js";
import { onDemand } from "../src/on-demand.js";
import { range } from "../src/space/grid.js";
import { neighboursIn } from "../src/space/operator.js";
import { prelude, TABLES } from "./common.js";
import { addressTerm } from "./layout.js";
import { LANES, nearName, offsetName, PointTerms } from "./point-terms.js";
import { wgsl } from "./template.js";

export const GATHER = onDemand(() => import("./gather.js"));

/** Neighbours that a kernel leaves unread count as zero. */
export interface Reads {
  readonly own: boolean;
  readonly neighbours: boolean;
}

const READS_ALL: Reads = { own: true, neighbours: true };

/** In a periodic problem, the levels before the first are the last ones. `start` is the address of chunk 0. */
const PAST_LEVEL = wgsl`
  fn pastLevel(start: u32, level: i32) -> f32 {
    let index = u32(level - 1 + 8 * i32(window.steps)) % window.steps;
    return u[start + (index >> 2u) * job.u.chunk][index & 3u];
  }`;

/** Its pieces expect `node` and `place`, and in the loop over time `chunk` and the addresses `at` and `rhsAt`. */
export class PointEquation extends PointTerms {
  declarations(access: { u: string; rhs: string }): string {
    return wgsl`
      ${prelude(["u", "rhs"])}
      ${TABLES}
      var<storage, ${access.u}> u: array<vec4f>;
      var<storage, ${access.rhs}> rhs: array<vec4f>;
      var<storage, read> times: array<vec4f>;
      ${helpersFor([...this.names.keys(), ...this.operator.gathers.map(({ inner }) => inner)])}
      ${this.operator.gathers.length > 0 ? GATHER.now.gatherFunctions(this.operator, (leaf) => this.leaf(leaf)) : []}
      ${this.operator.formula.closes ? PAST_LEVEL : ""}`;
  }

  /** All that does not change with time. A neighbour beyond a side is the node itself, unless the axis is periodic. */
  setUp(): string {
    const axes = range(this.operator.dimensions).map((a) => {
      const [index, last] = [`place[${a}]`, `(job.size[${a}] - 1u)`];
      const wraps = `(job.periodicAxes & ${1 << a}u) != 0u`;
      const step = (to: string): string => `${addressTerm("job.u", a, to)} - ${addressTerm("job.u", a, index)}`;
      return wgsl`
        let down${a} = ${step(`select(${index} - 1u, select(0u, ${last}, ${wraps}), ${index} == 0u)`)};
        let up${a} = ${step(`select(${index} + 1u, select(${last}, 0u, ${wraps}), ${index} == ${last})`)};`;
    });
    const steps = (leaf: Sample): string[] =>
      leaf.offset.flatMap((step, a) => (step ? [`${step < 0 ? "down" : "up"}${a}`] : []));
    return wgsl`
      let stride = job.u.chunk;
      let steps = window.steps;
      let chunks = window.chunks;
      ${this.fields.map((f) => `let field${f} = ${f}u * job.u.field; let rhsField${f} = ${f}u * job.rhs.field;`)}
      ${axes}
      ${this.neighbours().map((leaf) => `let ${offsetName(leaf)} = ${[`field${leaf.field}`, ...steps(leaf)].join(" + ")};`)}
      ${this.printed.steady}`;
  }

  /** For a kernel whose thread takes the whole window: sets up, and goes to the first chunk. */
  beginWindow(reads = READS_ALL): string {
    return wgsl`
      ${this.setUp()}
      ${this.rewind(reads)}`;
  }

  /** Goes to the first chunk. Within a block of its own, it begins another pass over the window. */
  rewind(reads = READS_ALL): string {
    return wgsl`
      var at = address(job.u, place);
      var rhsAt = address(job.rhs, place);
      var chunk = 0u;
      ${this.loadPast(reads)}`;
  }

  /** The change of the residuals, as `[field, value]`, if field `g` rises by 1 at all levels. */
  constantResponse(g: number): [number, string][] {
    const { jacobian } = this.operator;
    return this.fields
      .filter((f) => jacobian[f][g] !== ZERO)
      .map((f) => [f, this.weighted((lag) => this.before(jacobian[f][g], lag))]);
  }

  /** 1 if the field's value is given at this node, and otherwise 0. */
  isGiven(f: number): string {
    return `f32(${this.name(this.operator.masks[f])}.x == 0.0)`;
  }

  /** The derivative of a step's equation by a field, if its neighbours move with it: at each level and the one before. */
  stepSlopes(f: number): [string, string] {
    const { massRows, reactionSlopes } = this.operator;
    const less = (slope: string): string =>
      `(${this.name(massRows[f].total)} * ${this.name(this.weights[0])} - ${this.name(this.betas[0])} * ${slope})`;
    return [less(this.name(reactionSlopes[f])), less(this.before(reactionSlopes[f]))];
  }

  /** Loads what the first level of `chunk` needs of the levels before it. */
  loadPast(reads = READS_ALL): string {
    const carried = this.carried();
    const { closes } = this.operator.formula;
    const wrapped = (isRead: boolean, offset: string, age: number): string =>
      isRead && age < this.order && !this.operator.isAtRest
        ? `pastLevel(address(job.u, place) + ${offset}, 4 * i32(chunk) - ${age})`
        : "0.0";
    const past = (isRead: boolean, offset: string, back: number): string =>
      closes
        ? `vec4f(${LANES.map((_, lane) => wrapped(isRead, offset, 4 * back - 1 - lane))})`
        : this.load(`at - ${back}u * stride + ${offset}`);
    const own = (f: number, back: number): string => past(reads.own, `field${f}`, back);
    // Loads are what a kernel's size and its time to compile come from, so the mass and the rate share theirs.
    const linked = this.operator.massRows.flatMap(({ links }) =>
      links.flatMap(({ leaf }) => (leaf.kind === "sample" ? [leaf] : [])),
    );
    const pastName = (leaf: Sample, back: number): string => `past${back}_${offsetName(leaf)}`;
    const spread = (f: number, back: number): string => this.spread(f, back, (leaf) => pastName(leaf, back));
    const near = (leaf: Sample): string =>
      linked.includes(leaf)
        ? pastName(leaf, 1)
        : closes
          ? `vec4f(${wrapped(reads.neighbours, offsetName(leaf), 0)})`
          : this.load(`at + ${offsetName(leaf)}`);
    return wgsl`
      ${this.fields.flatMap((f) => this.pastChunks().map((back) => `var own${f}_${back} = ${own(f, back)};`))}
      ${linked.flatMap((leaf) => this.pastChunks().map((back) => `let ${pastName(leaf, back)} = ${past(reads.neighbours, offsetName(leaf), back)};`))}
      ${this.linked().flatMap((f) => this.pastChunks().map((back) => `var spread${f}_${back} = ${spread(f, back)};`))}
      ${carried.map((name) => `var last_${name}: vec2f;`)}
      #if ${carried.length > 0}
      {
        let earlier = at - stride;
        let at = earlier;
        let row = chunk;
        ${this.fields.map((f) => `let own${f}_0 = own${f}_1;`)}
        ${this.neighbours().map((leaf) => `let ${nearName(leaf)} = ${near(leaf)};`)}
        ${this.gathered((k) => (closes ? GATHER.now.pastGatherCall(k, "4 * i32(chunk)") : GATHER.now.gatherCall(k, "at")))}
        ${this.printed.changing}
        ${carried.map((name) => `last_${name} = ${name}.zw;`)}
      }
      #endif
    `;
  }

  /**
   * Defines `own`, `live` and `residual` per field. Levels past the window's end and given values have residual 0.
   */
  residual(reads = READS_ALL): string {
    const { rates, massRows, masks } = this.operator;
    const changeOf = (name: string): string =>
      this.lags
        .map((j) => `${this.name(this.weights[j])} * (${this.shifted(name, j)} - ${this.shifted(name, j + 1)})`)
        .join(" + ");
    const lines = this.fields.map((f) => {
      const ofNeighbours = this.linked().includes(f) ? ` - (${changeOf(`spread${f}`)})` : "";
      const inertia = `${this.name(massRows[f].total)} * (${changeOf(`own${f}`)})`;
      const mean = this.weighted((lag) => this.before(rates[f], lag));
      return wgsl`
        let live${f} = inWindow${masks[f] === ONE ? "" : ` & (${this.name(masks[f])} != vec4f(0.0))`};
        let residual${f} = select(vec4f(0.0), given${f} + ${mean} - ${inertia}${ofNeighbours}, live${f});`;
    });
    return wgsl`
      let row = chunk + 1u;
      let inWindow = levelsOf(chunk) <= vec4u(steps);
      ${this.neighbours().map((leaf) => `let ${nearName(leaf)} = ${this.load(`at + ${offsetName(leaf)}`, reads.neighbours)};`)}
      ${this.fields.map((f) => `let own${f}_0 = ${reads.own ? this.load(`at + field${f}`) : this.standIn(f, reads)};`)}
      ${this.linked().map((f) => `let spread${f}_0 = ${this.spread(f, 0, nearName)};`)}
      ${this.fields.map((f) => `let given${f} = rhs[rhsAt + rhsField${f}];`)}
      ${this.gathered((k) => GATHER.now.gatherCall(k, "at"))}
      ${this.printed.changing}
      ${lines}`;
  }

  /** Takes `state` through the chunk's four levels and defines `delta` per field. `source` names the right-hand sides. */
  march(source: string, { lagged = false, stopsAtEnd = false, afterLevels = [] as string[] } = {}): string {
    const { jacobian } = this.operator;
    const { entries, additions } = this.factors;
    const levels = LANES.map((lane, level) => {
      const times = (factor: string, value: string): string => `${factor}.${lane} * ${value}`;
      const less = (f: number, others: readonly number[], vector: string): string =>
        others
          .map((g) => (entries[f][g] === ZERO ? "" : ` - ${times(this.name(entries[f][g]), `${vector}${g}`)}`))
          .join("");
      const delays = (f: number): string[] => [
        ...this.lags.map((j) => times(this.name(this.inertia[f][j]), `recent${f}_${j}`)),
        ...this.betas
          .slice(1)
          .flatMap((beta, j) =>
            this.fields
              .filter((g) => jacobian[f][g] !== ZERO)
              .map((g) => times(`(${this.name(beta)} * ${this.before(jacobian[f][g], j + 1)})`, `recent${g}_${j}`)),
          ),
      ];
      const right = (f: number): string => [`${source}${f}.${lane}`, ...(lagged ? [] : delays(f))].join(" + ");
      const added = (f: number): string[] =>
        additions[f].flatMap((own, g) => (own === ZERO ? [] : [times(this.name(own), `(${right(g)})`)]));
      const forward = this.fields.map(
        (f) => `let y${f} = ${[right(f), ...added(f)].join(" + ")}${less(f, this.fields.slice(0, f), "y")};`,
      );
      const backward = this.fields.map(
        (f) => `let x${f} = ${times(this.name(entries[f][f]), `(y${f}${less(f, this.fields.slice(f + 1), "x")})`)};`,
      );
      const remember = this.fields.flatMap((f) =>
        this.lags.toReversed().map((j) => {
          const [name, next] = [`recent${f}_${j}`, j ? `recent${f}_${j - 1}` : `x${f}`];
          return `${name} = ${stopsAtEnd ? `select(${name}, ${next}, inWindow.${lane})` : next};`;
        }),
      );
      return wgsl`{
        ${forward}
        ${backward.reverse()}
        ${remember}
        ${this.fields.map((f) => `delta${f}.${lane} = x${f};`)}
        ${afterLevels[level] ?? ""}
      }`;
    });
    return [...this.fields.map((f) => `var delta${f}: vec4f;`), ...levels].join("\n");
  }

  /** The lengths of the chunk's steps, in mean steps. For BDF on uneven steps it is an estimate. */
  stepLengths(): string {
    if (this.betas.length > 2) return "vec4f(1.0)";
    const leading = this.lags.reduce((total, j) => total + 1 / (j + 1), 0);
    return `${floatLiteral(leading)} / ${this.name(this.weights[0])}`;
  }

  /** Stores the corrected chunk and keeps the largest correction in `peak`. */
  correct(): string[] {
    return this.fields.map(
      (f) => `let kept${f} = select(vec4f(0.0), delta${f}, live${f});
        let stored${f} = own${f}_0 + kept${f};
        u[at + field${f}] = stored${f};
        peak${f} = max(peak${f}, abs(kept${f}));`,
    );
  }

  /** In place of `correct`: leaves the corrections in `result`. */
  defer(): string[] {
    return this.fields.map((f) => `result[rhsAt + rhsField${f}] = select(vec4f(0.0), delta${f}, live${f});`);
  }

  /**
   * After `correct`, for a linear problem: defines `leftover`, the residual that remains. It is the operator applied to
   * what rounding took from the correction, and it matters, since coarse grids multiply it by up to 1/h².
   * `job.field` is 0 here; the compiler cannot know that, and so cannot simplify the rounding away.
   */
  leftover(): string {
    const { jacobian, masses } = this.operator;
    const lost = (f: number, lag: number): string => this.shifted(`lost${f}`, lag);
    const lines = this.fields.map((f) => {
      const change = this.lags.map((j) => `${this.name(this.weights[j])} * (${lost(f, j)} - ${lost(f, j + 1)})`);
      const coupled = this.fields.filter((g) => jacobian[f][g] !== ZERO);
      const rate = (lag: number): string =>
        coupled.map((g) => `${this.before(jacobian[f][g], lag)} * ${lost(g, lag)}`).join(" + ") || "vec4f()";
      const applied = `${this.name(masses[f])} * (${change.join(" + ")}) - ${this.weighted((lag) => `(${rate(lag)})`)}`;
      return `let leftover${f} = select(vec4f(0.0), ${applied}, live${f});`;
    });
    return wgsl`
      ${this.fields.map((f) => `let lost${f}_0 = kept${f} - (bitcast<vec4f>(bitcast<vec4u>(stored${f}) ^ vec4u(job.field)) - own${f}_0);`)}
      ${lines}
      ${this.rolled("lost")}`;
  }

  /** Declares what `leftover` carries from chunk to chunk. */
  leftoverState(): string[] {
    return this.fields.flatMap((f) => this.pastChunks().map((back) => `var lost${f}_${back} = vec4f(0.0);`));
  }

  /** Moves on to the next chunk. The past stays uncorrected, as the residual needs it. */
  advance(): string {
    return wgsl`
      ${this.rolled("own")}
      ${this.rolled("spread", this.linked())}
      ${this.carried().map((name) => `last_${name} = ${name}.zw;`)}
      at += stride;
      rhsAt += stride;`;
  }

  private load(address: string, isRead = true): string {
    return isRead && !this.operator.isAtRest ? `u[${address}]` : "vec4f(0.0)";
  }

  /** For a waveform that is not read. A neighbour's is near enough to keep the digits that starting from zero would lose. */
  private standIn(f: number, reads: Reads): string {
    const near = this.neighbours().find((leaf) => leaf.field === f);
    // Beyond a side the neighbour is the node itself, whose old values may be anything.
    return near && reads.neighbours && !this.operator.formula.closes
      ? `select(${nearName(near)}, vec4f(0.0), ${offsetName(near)} == field${f})`
      : "vec4f(0.0)";
  }

  private gathered(call: (k: number) => string): string[] {
    const used = nodesOf(...this.operator.rates);
    return this.operator.gathers.flatMap(({ leaf }, k) =>
      used.includes(leaf) ? [`let gathered${k} = ${call(k)};`] : [],
    );
  }

  private neighbours(): Sample[] {
    return neighboursIn(this.operator);
  }

  /** The fields whose mass reaches the neighbours. */
  private linked(): number[] {
    return this.fields.filter((f) => this.operator.massRows[f].links.length > 0);
  }

  /** The mass matrix applied to the differences to the neighbours, `back` chunks ago. */
  private spread(f: number, back: number, near: (leaf: Sample) => string): string {
    return this.operator.massRows[f].links
      .map(({ leaf, weight }) => {
        const differences =
          leaf.kind === "sample" ? `(${near(leaf)} - own${f}_${back})` : this.gatherBefore(leaf, back);
        return `${this.name(weight)} * ${differences}`;
      })
      .join(" + ");
  }

  private gatherBefore(leaf: Gather, back: number): string {
    const k = this.operator.gathers.findIndex((own) => own.leaf === leaf);
    if (back === 0 || !this.operator.formula.closes) return GATHER.now.gatherCall(k, `at - ${back}u * stride`, "0u");
    const atAge = (age: number): string =>
      age < this.order ? `${GATHER.now.pastGatherCall(k, `4 * i32(chunk) - ${age}`)}.x` : "0.0";
    return `vec4f(${LANES.map((_, lane) => atAge(4 * back - 1 - lane))})`;
  }
}
