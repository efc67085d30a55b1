// Chebyshev acceleration of waveform relaxation (Liu and Wu), by the three-term recurrence. An iteration is a whole cycle.
import { CHEBYSHEV_SHADER } from "../../shaders/chebyshev.js";
import { chebyshevWeights } from "../analysis/chebyshev.js";
import { refuseUnsupported } from "../errors.js";
import type { Dispatch } from "../gpu/gpu.js";
import { waveform } from "../gpu/level.js";
import type { AccelerationOptions } from "../problem/problem.js";
import type { TimeWindow } from "../time/schedule.js";
import type { ChosenOptions, MethodContext, Relaxation } from "./relaxation.js";

export function chebyshevSettings(
  inner: Pick<Relaxation, "radius">,
  { degree = 5, radius = inner.radius?.() ?? 1 }: AccelerationOptions,
): { degree: number; radius: number } {
  if (radius < 1) return { degree, radius };
  const message = `This method's spectral radius is ${radius}, and Chebyshev acceleration needs one below 1. Give "radius", or use "krylov".`;
  refuseUnsupported(message, "solver.acceleration");
}

export class Chebyshev implements Relaxation {
  readonly name: string;
  readonly options: ChosenOptions;
  readonly needsAcceleration = false;
  readonly mayHideSlowModes = false;
  readonly isClassical = true;
  /** What comes before the first sweep, and after each. */
  private readonly mixes: Dispatch[];

  constructor(
    private readonly inner: Relaxation,
    { finest }: MethodContext,
    options: AccelerationOptions,
  ) {
    const { degree, radius } = chebyshevSettings(inner, options);
    this.name = inner.name;
    this.options = { ...inner.options, acceleration: "chebyshev", degree, radius };
    const ring = [0, 1].map(() => waveform(finest.arena, "earlier iterate", finest.rhs.layout));
    const job = { nodes: finest.active, fields: finest.allFields };
    this.mixes = [1, ...chebyshevWeights(radius, degree)].map((weight, k) =>
      finest.dispatch(CHEBYSHEV_SHADER, { ...job, waveforms: { u: finest.u, older: ring[k % 2] }, numbers: [weight] }),
    );
  }

  /** The radius is that of one step. Over a long window a cycle does little better than its sweeps would. */
  get assumedFactor(): number {
    return Math.max(0.5, this.inner.assumedFactor ** (this.mixes.length - 1));
  }

  get longestWindow(): number | undefined {
    return this.inner.longestWindow;
  }

  refresh(): readonly Dispatch[] {
    return this.inner.refresh?.() ?? [];
  }

  begin(window: TimeWindow): readonly Dispatch[] | undefined {
    return this.inner.begin(window);
  }

  iteration(index: number, movements: readonly (readonly number[])[]): readonly Dispatch[] {
    const sweeps = this.mixes.length - 1;
    return this.mixes.flatMap((mix, k) =>
      k === 0 ? [mix] : [...this.inner.iteration(index * sweeps + k - 1, movements), mix],
    );
  }
}
