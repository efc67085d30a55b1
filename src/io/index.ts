export { toCsv } from "./csv-output.js";
export { loadData, parseData } from "./data.js";
export { toNpz } from "./npz.js";
export { toPng } from "./picture.js";
export { parseProblem } from "./problem-text.js";
export { parseMatrixMarket } from "./read-mtx.js";
export { toVti } from "./vtk.js";
