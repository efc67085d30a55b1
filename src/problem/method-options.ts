// Sees to it that each option under "solver" belongs to the method or the acceleration that gets it.
import { refuse } from "../errors.js";
import { ACCELERATIONS, METHOD_NAMES, METHODS, type MethodName } from "./methods.js";
import type { AccelerationOptions, MethodOptions, SolverSettings } from "./problem.js";

const givenKeys = (options: object): string[] =>
  Object.entries(options).flatMap(([key, value]) => (value === undefined || key === "name" ? [] : [key]));

const usersOf = (demand: string, names = METHOD_NAMES): MethodName[] =>
  names.filter((name) => METHODS[name].uses.includes(demand));

/** Those of `names` that use all the options that are given. */
export function methodsUsing(
  names: MethodName[],
  { cycle, smoothing, start }: SolverSettings,
  method: MethodOptions,
  acceleration?: AccelerationOptions,
): MethodName[] {
  const stray = acceleration && givenKeys(acceleration).find((key) => !ACCELERATIONS[acceleration.name].includes(key));
  if (stray) refuse(`"${acceleration?.name}" does not use this option.`, `solver.acceleration.${stray}`, "unknown-key");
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
  return demands.reduce<MethodName[]>((candidates, [demand, place]) => {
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
  }, names);
}
