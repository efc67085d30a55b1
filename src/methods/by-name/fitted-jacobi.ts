import type { Method } from "../relaxation.js";
import { fittedJacobi } from "../stepping/fitted-jacobi.js";

export const create: Method = fittedJacobi;
