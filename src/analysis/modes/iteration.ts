// An iteration on the amplitudes of one set of harmonics, at one frequency in time. The matrix is never formed:
// a sweep and a transfer each cost a few products per harmonic, so several grids are affordable.
import type { Harmonics } from "./harmonics.js";
import { RadiusFinder } from "./radius.js";
import { polynomialAt, reciprocal, times, type Complex, type Frequency, type Scheme } from "./scheme.js";
import { gridSymbols, type GridSymbols, type RowSymbols } from "./symbols.js";

interface Stage {
  readonly error: Float64Array;
  readonly right: Float64Array;
  /** The operator's symbols, and the reciprocals of those that each pass solves with. */
  readonly operator: Float64Array;
  readonly inverses: readonly Float64Array[];
  /** Per class of nodes, each harmonic's value there. */
  readonly phases: readonly Float64Array[];
  readonly aliases: Int32Array;
}

export class ModeIteration {
  private readonly stages: readonly Stage[];
  private readonly finder: RadiusFinder;
  private symbols: readonly GridSymbols[] = [];

  constructor(
    private readonly scheme: Scheme,
    private readonly harmonics: readonly Harmonics[],
  ) {
    this.stages = scheme.grids.map(({ colouring, passes }, level) => {
      const { turns, aliases } = harmonics[level];
      const vector = (): Float64Array => new Float64Array(2 * turns.length);
      const phases = colouring.classes.map((node) =>
        vector().map((_, i) => {
          const angle = 2 * Math.PI * turns[i >> 1].reduce((sum, turn, a) => sum + turn * node[a], 0);
          return i % 2 ? Math.sin(angle) : Math.cos(angle);
        }),
      );
      return { error: vector(), right: vector(), operator: vector(), inverses: passes.map(vector), phases, aliases };
    });
    this.finder = new RadiusFinder(harmonics[0].turns.length);
  }

  /** For a base frequency in space, in radians per node of the finest grid. */
  symbolsAt(base: readonly number[]): GridSymbols[] {
    const { grids } = this.scheme;
    return grids.map((grid, level) => {
      const angles = this.harmonics[level].turns.map((turns) =>
        turns.map((turn, a) => base[a] * grid.strides[a] + 2 * Math.PI * turn),
      );
      const share = grids[level + 1]?.strides.reduce((all, stride, a) => (all * stride) / grid.strides[a], 1) ?? 1;
      return gridSymbols(grid, angles, share);
    });
  }

  radius(symbols: readonly GridSymbols[], frequency: Frequency): number {
    this.tune(symbols, frequency);
    const { polynomial, cycle } = this.scheme;
    const { error } = this.stages[0];
    return this.finder.radius((vector) => {
      error.set(vector);
      if (!polynomial) {
        this.cycle(0, cycle.kind);
        return vector.set(error);
      }
      vector.fill(0);
      for (let power = 0; power < polynomial.length; power++) {
        if (power > 0) this.cycle(0, cycle.kind);
        for (let i = 0; i < vector.length; i++) vector[i] += polynomial[power] * error[i];
      }
    });
  }

  private tune(symbols: readonly GridSymbols[], { shift, slope, rate, newest }: Frequency): void {
    const { kernel = [1], diagonalScale = 1, isLagged } = this.scheme;
    const damping = reciprocal(polynomialAt(kernel, shift));
    const ownSlope = times(damping, isLagged ? [newest[0], 0] : slope);
    const ownRate = times(times(damping, [diagonalScale, 0]), isLagged ? [newest[1], 0] : rate);
    this.symbols = symbols;
    this.stages.forEach(({ operator, inverses }, level) => {
      const { rows, own, passes } = symbols[level];
      addRows(operator.fill(0), rows, slope, rate);
      inverses.forEach((inverse, pass) => {
        addRows(inverse.fill(0), own, ownSlope, ownRate);
        addRows(inverse, passes[pass], slope, rate);
        for (let i = 0; i < inverse.length; i += 2) {
          const size = inverse[i] * inverse[i] + inverse[i + 1] * inverse[i + 1];
          inverse[i] /= size;
          inverse[i + 1] /= -size;
        }
      });
    });
  }

  private cycle(level: number, kind: Scheme["cycle"]["kind"]): void {
    const { cycle, lastSweeps } = this.scheme;
    const stage = this.stages[level];
    const last = this.stages.length - 1;
    if (level === last) return lastSweeps === undefined ? solve(stage) : sweep(stage, lastSweeps);
    const coarse = this.stages[level + 1];
    sweep(stage, cycle.pre);
    restrict(stage, this.symbols[level].restriction, coarse);
    this.cycle(level + 1, kind);
    if (kind !== "V" && level + 1 < last) this.cycle(level + 1, kind === "W" ? "W" : "V");
    correct(stage, this.symbols[level].interpolation, coarse);
    sweep(stage, cycle.post);
  }
}

function addRows(into: Float64Array, { mass, stiffness }: RowSymbols, [a, b]: Complex, [c, d]: Complex): void {
  for (let i = 0; i < into.length; i += 2) {
    into[i] += a * mass[i] - b * mass[i + 1] + c * stiffness[i] - d * stiffness[i + 1];
    into[i + 1] += a * mass[i + 1] + b * mass[i] + c * stiffness[i + 1] + d * stiffness[i];
  }
}

function solve({ error, right, operator }: Stage): void {
  for (let i = 0; i < error.length; i += 2) {
    const size = operator[i] * operator[i] + operator[i + 1] * operator[i + 1];
    error[i] = (right[i] * operator[i] + right[i + 1] * operator[i + 1]) / size;
    error[i + 1] = (right[i + 1] * operator[i] - right[i] * operator[i + 1]) / size;
  }
}

/** On one class of nodes, the harmonics that colours couple are all the same mode. So relaxing it has rank one among them. */
function sweep({ error, right, operator, inverses, phases }: Stage, count: number): void {
  const width = 2 * phases.length;
  for (let pass = 0; pass < count * inverses.length; pass++) {
    const inverse = inverses[pass % inverses.length];
    for (const phase of phases) {
      for (let from = 0; from < error.length; from += width) {
        let re = 0;
        let im = 0;
        for (let i = from; i < from + width; i += 2) {
          const x = right[i] - operator[i] * error[i] + operator[i + 1] * error[i + 1];
          const y = right[i + 1] - operator[i] * error[i + 1] - operator[i + 1] * error[i];
          re += phase[i] * x - phase[i + 1] * y;
          im += phase[i] * y + phase[i + 1] * x;
        }
        const x = (inverse[from] * re - inverse[from + 1] * im) / phases.length;
        const y = (inverse[from] * im + inverse[from + 1] * re) / phases.length;
        for (let i = from; i < from + width; i += 2) {
          error[i] += phase[i] * x + phase[i + 1] * y;
          error[i + 1] += phase[i] * y - phase[i + 1] * x;
        }
      }
    }
  }
}

function restrict({ error, right, operator, aliases }: Stage, weights: Float64Array, coarse: Stage): void {
  coarse.error.fill(0);
  const goal = coarse.right.fill(0);
  for (let i = 0; i < error.length; i += 2) {
    const x = right[i] - operator[i] * error[i] + operator[i + 1] * error[i + 1];
    const y = right[i + 1] - operator[i] * error[i + 1] - operator[i + 1] * error[i];
    const at = 2 * aliases[i >> 1];
    goal[at] += weights[i] * x - weights[i + 1] * y;
    goal[at + 1] += weights[i] * y + weights[i + 1] * x;
  }
}

function correct({ error, aliases }: Stage, weights: Float64Array, { error: source }: Stage): void {
  for (let i = 0; i < error.length; i += 2) {
    const at = 2 * aliases[i >> 1];
    error[i] += weights[i] * source[at] - weights[i + 1] * source[at + 1];
    error[i + 1] += weights[i] * source[at + 1] + weights[i + 1] * source[at];
  }
}
