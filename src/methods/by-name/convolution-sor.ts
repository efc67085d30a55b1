import type { Method } from "../relaxation.js";
import { SingleGrid } from "../single-grid/single-grid.js";

export const create: Method = (context) => new SingleGrid("convolution-sor", context);
