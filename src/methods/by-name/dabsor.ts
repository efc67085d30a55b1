import type { Method } from "../relaxation.js";
import { Dabsor } from "../dabsor/dabsor.js";

export const create: Method = (context) => new Dabsor(context);
