import type { Method } from "../relaxation.js";
import { Fft } from "../fft/fft.js";

export const create: Method = (context) => new Fft(context);
