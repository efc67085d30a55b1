import { onDemand } from "../on-demand.js";
import type { MethodName } from "../problem/problem.js";
import { Multigrid } from "./multigrid/multigrid.js";
import type { MethodContext, Relaxation } from "./relaxation.js";

const SWEEPS = onDemand(() => import("./single-grid/single-grid.js"));
const CHEBYSHEV = onDemand(() => import("./chebyshev.js"));
const TIMESTEP = onDemand(() => import("./timestep.js"));

const METHODS: Record<MethodName, (context: MethodContext) => Relaxation> = {
  multigrid: (context) => new Multigrid(context),
  jacobi: (context) => new SWEEPS.now.SingleGrid("jacobi", context),
  "gauss-seidel": (context) => new SWEEPS.now.SingleGrid("gauss-seidel", context),
  sor: (context) => new SWEEPS.now.SingleGrid("sor", context),
  "convolution-sor": (context) => new SWEEPS.now.SingleGrid("convolution-sor", context),
};

/** The method that the settings call for, under any acceleration but Krylov's, which the driver may add at any time. */
export function relaxationFor(context: MethodContext): Relaxation {
  const { candidates, acceleration } = context.system.model.settings;
  const method = METHODS[candidates[0]](context);
  if (acceleration?.name === "chebyshev") return new CHEBYSHEV.now.Chebyshev(method, context, acceleration);
  if (acceleration?.name === "timestep") return new TIMESTEP.now.TimestepAcceleration(method, context, acceleration);
  return method;
}
