// Equations with a Caputo derivative dt(u, δ): what they rule out, and the values of their orders.
import { WaveRelaxError } from "../errors.js";
import { evaluateOnce } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import type { Model } from "./model.js";
import type { MethodName, Problem } from "./problem.js";

/** Those that solve for one node's waveform at a time, and need no symbol of the formula. */
const METHODS: readonly MethodName[] = ["multigrid", "gauss-seidel", "sor", "jacobi"];

export const isFractional = ({ fields }: Model): boolean => fields.some(({ order }) => order);

/** Per field, the order of its time derivative, which is 1 unless it is fractional. */
export function ordersOf({ fields, parameters }: Model): number[] {
  return fields.map(({ name, order, place }) => {
    if (!order) return 1;
    const value = evaluateOnce(order, parameters);
    if (value > 0 && value < 1) return value;
    const advice = value === 1 ? ` For order 1, write dt(${name}).` : "";
    const message = `The order of dt(${name}, ${format(order)}) must be above 0 and below 1, but is ${value}.${advice}`;
    throw new WaveRelaxError("invalid-problem", message, place);
  });
}

/** With dt(u, δ) = λu, u grows in the end like exp(λ^(1/δ)·t). This is the fastest such rate of the fields. */
export function exponentialRate(model: Model, coefficient: number, orders = ordersOf(model)): number {
  return Math.max(...orders.map((order) => coefficient ** (1 / order)));
}

function refuse(message: string, place: string): never {
  throw new WaveRelaxError("unsupported", message, place);
}

/** Gives a fractional problem its formula and its methods. On an ordinary dt, the L1 formula is backward Euler. */
export function withMemory(model: Model, { time, space }: Problem): Model {
  const { timeSolver = "auto", candidates, method, acceleration } = model.settings;
  const isForMemory = timeSolver === "dense" || timeSolver === "hierarchical";
  if (!isFractional(model))
    return isForMemory
      ? refuse(`"${timeSolver}" is for a fractional derivative, as in dt(u, 0.5). Use "auto".`, "solver.timeSolver")
      : model;
  ordersOf(model);
  const subject = "A fractional derivative";
  const { scheme = "bdf1" } = time;
  if (scheme !== "bdf1") refuse(`${subject} takes the L1 formula, not "${scheme}". Leave this out.`, "time.scheme");
  const stray = Object.entries(time).find(
    ([key, value]) => value !== undefined && !["span", "steps", "points", "grading", "scheme"].includes(key),
  );
  if (stray) {
    const message = `${subject} cannot have "${stray[0]}". It needs "span" and "steps", or "points", and starts from "initial".`;
    refuse(message, `time.${stray[0]}`);
  }
  if ((space?.scheme ?? "differences") !== "differences")
    refuse(`${subject} needs "differences", not "${space?.scheme}".`, "space.scheme");
  if (!isForMemory && timeSolver !== "auto")
    refuse(`${subject} needs "dense" or "hierarchical", not "${timeSolver}".`, "solver.timeSolver");
  const usable = candidates.filter((name) => METHODS.includes(name));
  if (usable.length === 0)
    refuse(`${subject} cannot be solved by "${candidates[0]}". Use "multigrid".`, "solver.method");
  if ((method.blocks ?? "point") !== "point" || method.splitting === "laplacian")
    refuse(`${subject} is relaxed by points, not by lines. Use "multigrid".`, "solver.method");
  if (acceleration && !["none", "krylov"].includes(acceleration.name))
    refuse(`${subject} cannot have "${acceleration.name}" acceleration. Use "krylov".`, "solver.acceleration");
  return {
    ...model,
    time: { ...model.time, scheme: "bdf1", order: 1, rateWeights: [1] },
    settings: { ...model.settings, candidates: usable },
  };
}
