// Iterative refinement: the host keeps the solution in float64 and computes its residual r, and the GPU finds the
// correction. For that it solves A(w) = A(u) + s·r with the same kernels and method, where s lifts the correction far
// above float32's rounding. Then (w − u)/s is the correction, and each round gains three to six digits.
import { onDemand } from "../on-demand.js";
import { isGuessed } from "../problem/constraints.js";
import { isFractional } from "../problem/fractional.js";
import { range } from "../space/grid.js";
import type { System } from "../space/system.js";
import type { TimeWindow } from "../time/schedule.js";
import type { Gauge, Outcome } from "./iterate.js";
import { PreciseLevels } from "./precise-levels.js";
import type { Past } from "./snapshot.js";
import { FLOAT64_ULP, type Yardstick } from "./stopping.js";
import type { Workspace } from "./workspace.js";

const PRECISE_MEMORY = onDemand(() => import("./precise-memory.js"));

const MOST_ROUNDS = 12;
/** Float64's rounding, like float32's, is worth a few last places. */
const FLOAT64_FLOOR = 16 * FLOAT64_ULP;
/** The part of a correction that is wrong because the kernels' coefficients are float32. */
const COEFFICIENT_ERROR = 1e-5;
/** And, for a nonlinear problem, because the kernels take a difference quotient. */
const QUOTIENT_ERROR = 1e-3;
/** In units of the last place. */
const NARROW_RANGE = 1e3;
/** The page gets a turn this often during host work. */
const BUSY_MILLISECONDS = 20;

export interface Refinement {
  readonly workspace: Workspace;
  readonly levels: PreciseLevels;
  readonly window: TimeWindow;
  /** Per field: its range, its yardstick for the final tolerance, and a bound on its error so far. */
  readonly ranges: readonly number[];
  readonly yardsticks: readonly Yardstick[];
  readonly bounds: readonly number[];
  /** Per field, the error that float32 makes in the equation's terms, if that is more than rounding. */
  readonly cancellation?: readonly number[];
  /** Iterates from the waveforms as they are. */
  readonly iterate: (gauge: Gauge) => Promise<Outcome>;
  /** Throws if the solve is to end. */
  readonly check: () => void;
}

export async function preciseFrom(
  system: System,
  { at, history, memory, preciseMemory }: Past,
): Promise<PreciseLevels> {
  const remembered = isFractional(system.model)
    ? (await PRECISE_MEMORY.load()).PreciseMemory.of(system, at, preciseMemory ?? memory)
    : undefined;
  return new PreciseLevels(system, history, remembered);
}

/** Refines the window that the GPU has solved, and leaves the result in `levels` and, rounded, on the GPU. */
export async function refine(refinement: Refinement): Promise<Omit<Outcome, "extents"> & { rounds: number }> {
  const { workspace, levels, window, ranges, yardsticks, check } = refinement;
  const { frames, system } = workspace;
  const fields = range(ranges.length);
  const selection = (field: number): { field: number; levels: number[] } => ({
    field,
    levels: range(window.steps).map((n) => n + 1),
  });
  const [base, exchange] = [0, 1].map(() => fields.map(() => new Float32Array(window.steps * frames.length)));
  const takeCorrections = async (scale: number, from?: Float32Array[]): Promise<number[]> => {
    await Promise.all(fields.map((f) => frames.read(selection(f), exchange[f], check)));
    return fields.map((f) => {
      const size = levels.correct(f, exchange[f], from?.[f], scale);
      levels.toFrames(f, selection(f).levels, base[f]);
      frames.write("u", selection(f), base[f]);
      return size;
    });
  };

  const allowed = yardsticks.map(({ allowed, resultUlp }) => Math.max(allowed, FLOAT64_FLOOR * resultUlp));
  // For a nonlinear problem this is a difference quotient, which is best with a step half way, in digits, to rounding.
  const noise = yardsticks.map(({ resultUlp }, f) => Math.max(resultUlp, refinement.cancellation?.[f] ?? 0));
  // A field that is stored without an offset, or that is a small difference of others, may have a range of mere rounding.
  const isGuessing = fields.some((f) => isGuessed(system.model, f));
  const spans = ranges.map((own, f) => (isGuessing && own < NARROW_RANGE * noise[f] ? 2 ** 22 * noise[f] : own));
  const lifts = noise.map((size, f) => Math.max(16 * size, system.isLinear ? spans[f] : Math.sqrt(size * spans[f])));
  let bounds = refinement.bounds.map((bound, f) => Math.max(bound, 4 * noise[f]));
  let previous: number[] | undefined;
  const history: number[] = [];
  levels.begin(window);
  await takeCorrections(1);

  for (let rounds = 1; rounds <= MOST_ROUNDS; rounds++) {
    // A field that is zero throughout has nothing to lift.
    const scale = Math.min(
      1e20,
      ...fields.map((f) => (ranges[f] > 0 || system.offsets[f] ? lifts[f] / bounds[f] : Infinity)),
    );
    await politely(levels.residuals(window, scale, exchange), check);
    for (const f of fields) frames.write("rhs", selection(f), exchange[f]);
    workspace.addOperatorToSource();
    const { verdict, history: movements } = await refinement.iterate({
      rangeOf: (_, f) => scale * ranges[f],
      // The next round can mend what this one leaves, so rounding noise of any likely size is harmless.
      yardsticks: () =>
        yardsticks.map((yardstick, f) => ({
          ...yardstick,
          ...(noise[f] > yardstick.resultUlp && { storedUlp: noise[f], resultUlp: noise[f] }),
          total: Infinity,
          allowed: Math.max((scale * allowed[f]) / 2, 8 * yardstick.resultUlp),
        })),
    });
    history.push(...movements);
    if (verdict.kind !== "converged" && verdict.kind !== "stagnated") return { verdict, history, rounds };

    const sizes = await takeCorrections(scale, base);
    bounds = sizes.map((size, f) => {
      const unsolved = Math.max(verdict.bounds[f], 2 * noise[f]) / scale;
      const curvature = system.isLinear ? 0 : (10 * scale * size) / (spans[f] || Infinity);
      // The last round's gain is the evidence that corrections are any good. The first has none.
      const measured = previous ? Math.min(1, size / previous[f] || 0) : 1;
      return unsolved + size * Math.max(COEFFICIENT_ERROR, curvature, measured);
    });
    if (bounds.every((bound, f) => bound <= allowed[f] || sizes[f] === 0))
      return { verdict: { kind: "converged", factor: 0, bounds }, history, rounds };
    // Corrections that grow are noise, and would soon be taken for the solution.
    if (sizes.some((size, f) => size > Math.max(4 * (previous?.[f] ?? Infinity), allowed[f], noise[f])))
      return { verdict: { kind: "stagnated", bounds }, history, rounds };
    // For the next scale, expect the gain that the arithmetic allows.
    if (!previous)
      bounds = bounds.map(
        (bound, f) => bound - sizes[f] * (1 - (system.isLinear ? COEFFICIENT_ERROR : QUOTIENT_ERROR)),
      );
    previous = sizes;
  }
  return { verdict: { kind: "stagnated", bounds }, history, rounds: MOST_ROUNDS };
}

async function politely(work: Generator<void>, check: () => void): Promise<void> {
  for (let since = performance.now(); !work.next().done;) {
    if (performance.now() - since < BUSY_MILLISECONDS) continue;
    await new Promise((resolve) => setTimeout(resolve));
    check();
    since = performance.now();
  }
}
