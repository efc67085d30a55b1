export { requestDevice } from "./device.js";
export { loadProblem, saveSolution } from "./files.js";
