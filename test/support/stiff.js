// Well-known stiff problems, as people type them. `final` is from SciPy's Radau IIA at 1e-10.
import { loadProblem } from "../../src/node/files.ts";
import { POLLU } from "./kinetics.js";

const robertson = (end, final) => ({
  equations: ["A' = -0.04*A + 1e4*B*C", "B' = 0.04*A - 1e4*B*C - 3e7*B^2", "C' = 3e7*B^2"],
  initial: { A: 1, B: 0, C: 0 },
  end,
  final,
});

const { equations, define, initial } = await loadProblem("examples/pollu.json");

export const STIFF = {
  POLLU: { equations, define, initial, end: 60, final: POLLU.final },
  Robertson: robertson(40, [7.158270687e-1, 9.185534765e-6, 2.841637457e-1]),
  "Robertson to 1e11": robertson(1e11, [2.08334015e-8, 8.33336077e-14, 9.999999792e-1]),
  HIRES: {
    equations: [
      "y1' = -1.71*y1 + 0.43*y2 + 8.32*y3 + 0.0007",
      "y2' = 1.71*y1 - 8.75*y2",
      "y3' = -10.03*y3 + 0.43*y4 + 0.035*y5",
      "y4' = 8.32*y2 + 1.71*y3 - 1.12*y4",
      "y5' = -1.745*y5 + 0.43*y6 + 0.43*y7",
      "y6' = -280*y6*y8 + 0.69*y4 + 1.71*y5 - 0.43*y6 + 0.69*y7",
      "y7' = 280*y6*y8 - 1.81*y7",
      "y8' = -280*y6*y8 + 1.81*y7",
    ],
    initial: { y1: 1, y2: 0, y3: 0, y4: 0, y5: 0, y6: 0, y7: 0, y8: 0.0057 },
    end: 321.8122,
    final: [
      7.371312573e-4, 1.442485726e-4, 5.888729741e-5, 1.175651343e-3, 2.386356199e-3, 6.238968253e-3, 2.849998395e-3,
      2.850001605e-3,
    ],
  },
  "Van der Pol": {
    equations: ["x' = v", "v' = mu*(1 - x^2)*v - x"],
    define: { mu: 1000 },
    initial: { x: 2, v: 0 },
    end: 2000,
    final: [1.706167732, -8.92809701e-4],
  },
  "Van der Pol with dtt": {
    equations: ["x'' = mu*(1 - x^2)*x' - x"],
    define: { mu: 1000 },
    initial: { x: 2 },
    end: 2000,
    final: [1.706167732],
  },
  Oregonator: {
    equations: ["a' = 77.27*(b + a*(1 - 8.375e-6*a - b))", "b' = (c - (1 + a)*b)/77.27", "c' = 0.161*(a - c)"],
    initial: { a: 1, b: 2, c: 3 },
    end: 360,
    final: [1.00081487, 1.228178522e3, 1.320554943e2],
  },
};

export const stiffProblem = (name, time, more) => {
  const { equations, define, initial, end } = STIFF[name];
  return { equations, define, initial, time: { span: [0, end], ...time }, ...more };
};

export const finalValues = ({ fields, field }) => fields.map((name) => field(name).data.at(-1));

/** The largest relative error of any field at the end. */
export const finalError = (solution, expected) =>
  Math.max(...finalValues(solution).map((value, i) => Math.abs(value / expected[i] - 1)));
