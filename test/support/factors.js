import * as factors from "../../reproduce/factors.ts";
import { solve } from "./gpu.js";

export { errorProblem, modelError } from "../../reproduce/factors.ts";

export const factorOf = (...rest) => factors.factorOf(solve, ...rest);
