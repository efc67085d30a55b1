/// <reference lib="dom" preserve="true" />
export { requestDevice } from "./device.js";
export { loadProblem } from "./files.js";
export { saveSolution } from "./output.js";
export type {} from "#webgpu-types";
