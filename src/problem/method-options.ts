// Sees to it that each option under "solver" belongs to the method or the acceleration that gets it.
import { refuse } from "../errors.js";
import { METHOD_NAMES, METHODS, type MethodName } from "./methods.js";
import type { Settings } from "./model.js";
import type { AccelerationOptions } from "./problem.js";

/** Naming the smoother asks for the classical method, without the remedies that "auto" adds to it. */
const CLASSICAL = { ordering: "coloured", coarsening: "full", coarseOperator: "rediscretized" } as const;

const ACCELERATION_USES: Record<AccelerationOptions["name"], readonly string[]> = {
  none: [],
  krylov: [],
  chebyshev: ["degree", "radius"],
  timestep: ["theta", "levels", "cycle"],
};

const givenKeys = (options: object): string[] =>
  Object.entries(options).flatMap(([key, value]) => (value === undefined || key === "name" ? [] : [key]));

const usersOf = (demand: string, names: readonly MethodName[] = METHOD_NAMES): MethodName[] =>
  names.filter((name) => METHODS[name].uses.includes(demand));

/** Keeps the candidates that use all the options that are given. */
export function withMethodOptions(settings: Settings): Settings {
  const { method, acceleration, iterations, maxIterations } = settings;
  if (iterations !== undefined && maxIterations !== undefined)
    refuse('Give either "iterations" or "maxIterations".', "solver");
  const stray =
    acceleration && givenKeys(acceleration).find((key) => !ACCELERATION_USES[acceleration.name].includes(key));
  if (stray) refuse(`"${acceleration?.name}" does not use this option.`, `solver.acceleration.${stray}`, "unknown-key");
  return {
    ...settings,
    method: { ...(method.smoother === "point" && CLASSICAL), ...method },
    candidates: candidatesFor(settings),
  };
}

function candidatesFor(settings: Settings): readonly MethodName[] {
  const { method, acceleration, cycle, smoothing, start } = settings;
  const valued = [
    [`start "${start}"`, "solver.start"],
    [`ordering "${method.ordering}"`, "solver.method.ordering"],
    [`acceleration "${acceleration?.name}"`, "solver.acceleration"],
  ];
  const demands = [
    ...givenKeys(method).map((key) => [key, `solver.method.${key}`]),
    ...givenKeys({ cycle, smoothing }).map((key) => [key, `solver.${key}`]),
    ...valued.filter(([demand]) => usersOf(demand).length > 0),
  ];
  return demands.reduce<readonly MethodName[]>((candidates, [demand, place]) => {
    const left = usersOf(demand, candidates);
    if (left.length > 0) return left;
    const users = usersOf(demand).map((name) => `"${name}"`);
    const subject =
      method.name === "auto" ? "No method that fits the other options uses" : `"${method.name}" does not use`;
    return refuse(
      `${subject} ${demand.includes('"') ? demand : "this option"}. It belongs to ${users.join(", ")}.`,
      place,
      "unknown-key",
    );
  }, settings.candidates);
}
