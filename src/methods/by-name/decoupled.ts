import type { Method } from "../relaxation.js";
import { decoupled } from "../stepping/decoupled.js";

export const create: Method = decoupled;
