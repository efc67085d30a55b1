// From a method's name to its code.
import { onDemand, type Part } from "../on-demand.js";
import type { MethodName } from "../problem/methods.js";
import { hasGathers, methodFor } from "./choice.js";
import { Multigrid } from "./multigrid/multigrid.js";
import type { Method, MethodContext, Relaxation } from "./relaxation.js";

const CHEBYSHEV = onDemand(() => import("./chebyshev.js"));
const ALGEBRAIC = onDemand(() => import("./multigrid/algebraic.js"));
const DELAYS = onDemand(() => import("./delays.js"));
const TIMESTEP = onDemand(() => import("./timestep.js"));

const FILES: { [Name in MethodName]?: Part<{ create: Method }> } = {};

/** Multigrid is the default, so it comes with the core. */
function plainRelaxation(name: MethodName, context: MethodContext): Relaxation {
  if (name === "multigrid")
    return hasGathers(context.system) ? new ALGEBRAIC.now.AlgebraicMultigrid(context) : new Multigrid(context);
  // The build replaces this by an import of each file in the folder. It matches their names on disk, hence ".ts".
  return (FILES[name] ??= onDemand(() => import(`./by-name/${name}.ts`))).now.create(context);
}

/** The method that the settings call for, under any acceleration but Krylov's, which the driver may add at any time. */
export function relaxationFor(context: MethodContext): Relaxation {
  const { acceleration } = context.system.model.settings;
  const plain = plainRelaxation(methodFor(context.system), context);
  const method = context.system.model.delays ? new DELAYS.now.WithDelays(plain, context) : plain;
  if (acceleration?.name === "chebyshev") return new CHEBYSHEV.now.Chebyshev(method, context, acceleration);
  if (acceleration?.name === "timestep") return new TIMESTEP.now.TimestepAcceleration(method, context, acceleration);
  return method;
}
