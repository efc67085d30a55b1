import { onDemand } from "../on-demand.js";
import type { MethodName } from "../problem/problem.js";
import { hasGathers, methodFor } from "./choice.js";
import { Multigrid } from "./multigrid/multigrid.js";
import type { MethodContext, Relaxation } from "./relaxation.js";

const SWEEPS = onDemand(() => import("./single-grid/single-grid.js"));
const FFT = onDemand(() => import("./fft/fft.js"));
const CHEBYSHEV = onDemand(() => import("./chebyshev.js"));
const ALGEBRAIC = onDemand(() => import("./multigrid/algebraic.js"));
const DELAYS = onDemand(() => import("./delays.js"));
const TIMESTEP = onDemand(() => import("./timestep.js"));
const DABSOR = onDemand(() => import("./dabsor/dabsor.js"));
const DECOUPLED = onDemand(() => import("./stepping/decoupled.js"));
const FITTED = onDemand(() => import("./stepping/fitted-jacobi.js"));

const METHODS: Record<MethodName, (context: MethodContext) => Relaxation> = {
  multigrid: (context) =>
    hasGathers(context.system) ? new ALGEBRAIC.now.AlgebraicMultigrid(context) : new Multigrid(context),
  jacobi: (context) => new SWEEPS.now.SingleGrid("jacobi", context),
  "gauss-seidel": (context) => new SWEEPS.now.SingleGrid("gauss-seidel", context),
  sor: (context) => new SWEEPS.now.SingleGrid("sor", context),
  "convolution-sor": (context) => new SWEEPS.now.SingleGrid("convolution-sor", context),
  fft: (context) => new FFT.now.Fft(context),
  dabsor: (context) => new DABSOR.now.Dabsor(context),
  decoupled: (context) => DECOUPLED.now.decoupled(context),
  "fitted-jacobi": (context) => FITTED.now.fittedJacobi(context),
};

/** The method that the settings call for, under any acceleration but Krylov's, which the driver may add at any time. */
export function relaxationFor(context: MethodContext): Relaxation {
  const { acceleration } = context.system.model.settings;
  const plain = METHODS[methodFor(context.system)](context);
  const method = context.system.model.delays ? new DELAYS.now.WithDelays(plain, context) : plain;
  if (acceleration?.name === "chebyshev") return new CHEBYSHEV.now.Chebyshev(method, context, acceleration);
  if (acceleration?.name === "timestep") return new TIMESTEP.now.TimestepAcceleration(method, context, acceleration);
  return method;
}
