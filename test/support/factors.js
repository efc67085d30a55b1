import * as factors from "../../reproduce/factors.ts";
import { solve } from "./gpu.js";

export { errorProblem, MODEL_ERROR, modelError } from "../../reproduce/factors.ts";

export const errorNorms = (...rest) => factors.errorNorms(solve, ...rest);
export const factorOf = (...rest) => factors.factorOf(solve, ...rest);
