export { toNpz } from "./npz.js";
export { toPng } from "./picture.js";
export { parseProblem } from "./problem-text.js";
