/// <reference types="@webgpu/types" preserve="true" />
export { WaveRelaxError, type ErrorCode } from "./errors.js";
export type { Problem } from "./problem/problem.js";
export { createSolver } from "./solve/create.js";
export type { FieldData, Levels } from "./solve/levels.js";
export type { Iterate, PassOptions, Progress, SolveOptions } from "./solve/options.js";
export type { Report } from "./solve/report.js";
export { SolveError } from "./solve/solve-error.js";
export type { Solution } from "./solve/solution.js";
export { solve } from "./solve/solve.js";
export type { Solver } from "./solve/solver.js";
