import type { Family } from "./table.js";
import { chebyshev } from "./tables/chebyshev.js";
import { classical } from "./tables/classical.js";
import { collocation } from "./tables/collocation.js";
import { convolutionSor } from "./tables/convolution-sor.js";
import { delays } from "./tables/delays.js";
import { devices } from "./tables/devices.js";
import { dirichletNeumann } from "./tables/dirichlet-neumann.js";
import { discretization } from "./tables/discretization.js";
import { elements } from "./tables/elements.js";
import { fft } from "./tables/fft.js";
import { fittedJacobi } from "./tables/fitted-jacobi.js";
import { fractional } from "./tables/fractional.js";
import { kinetics } from "./tables/kinetics.js";
import { multigrid } from "./tables/multigrid.js";
import { periodic } from "./tables/periodic.js";
import { schwarz } from "./tables/schwarz.js";
import { stokes } from "./tables/stokes.js";
import { timestep } from "./tables/timestep.js";
import { materials } from "./tables/two-materials.js";

export const FAMILIES: readonly Family[] = [
  multigrid,
  discretization,
  periodic,
  classical,
  convolutionSor,
  chebyshev,
  timestep,
  fft,
  elements,
  fractional,
  collocation,
  delays,
  kinetics,
  fittedJacobi,
  stokes,
  devices,
  schwarz,
  dirichletNeumann,
  materials,
];
