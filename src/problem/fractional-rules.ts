// What a fractional derivative rules out.
import { refuseUnsupported } from "../errors.js";
import { isFractional, ordersOf } from "./fractional.js";
import type { Model } from "./model.js";
import type { MethodName, Problem } from "./problem.js";

/** Those that solve for one node's waveform at a time, and need no symbol of the formula. */
const METHODS: readonly MethodName[] = ["multigrid", "gauss-seidel", "sor", "jacobi"];

/** Gives a fractional problem its formula and its methods. On an ordinary dt, the L1 formula is backward Euler. */
export function withMemory(model: Model, { time, space }: Problem): Model {
  const { timeSolver = "auto", candidates, method, acceleration } = model.settings;
  const isForMemory = timeSolver === "dense" || timeSolver === "hierarchical";
  if (!isFractional(model))
    return isForMemory
      ? refuseUnsupported(
          `"${timeSolver}" is for a fractional derivative, as in dt(u, 0.5). Use "auto".`,
          "solver.timeSolver",
        )
      : model;
  ordersOf(model);
  const subject = "A fractional derivative";
  const { scheme = "bdf1" } = time;
  if (scheme !== "bdf1")
    refuseUnsupported(`${subject} takes the L1 formula, not "${scheme}". Leave this out.`, "time.scheme");
  const stray = Object.entries(time).find(
    ([key, value]) => value !== undefined && !["span", "steps", "points", "grading", "scheme"].includes(key),
  );
  if (stray) {
    const message = `${subject} cannot have "${stray[0]}". It needs "span" and "steps", or "points", and starts from "initial".`;
    refuseUnsupported(message, `time.${stray[0]}`);
  }
  if ((space?.scheme ?? "differences") !== "differences")
    refuseUnsupported(`${subject} needs "differences", not "${space?.scheme}".`, "space.scheme");
  if (!isForMemory && timeSolver !== "auto")
    refuseUnsupported(`${subject} needs "dense" or "hierarchical", not "${timeSolver}".`, "solver.timeSolver");
  const usable = candidates.filter((name) => METHODS.includes(name));
  if (usable.length === 0)
    refuseUnsupported(`${subject} cannot be solved by "${candidates[0]}". Use "multigrid".`, "solver.method");
  if ((method.blocks ?? "point") !== "point" || method.splitting === "laplacian")
    refuseUnsupported(`${subject} is relaxed by points, not by lines. Use "multigrid".`, "solver.method");
  if (acceleration && !["none", "krylov"].includes(acceleration.name))
    refuseUnsupported(
      `${subject} cannot have "${acceleration.name}" acceleration. Use "krylov".`,
      "solver.acceleration",
    );
  return {
    ...model,
    time: { ...model.time, scheme: "bdf1", order: 1, rateWeights: [1] },
    settings: { ...model.settings, candidates: usable },
  };
}
