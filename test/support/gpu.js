import { afterAll } from "vitest";
import { solve as solveOn } from "../../src/index.ts";
import { requestDevice } from "../../src/node/device.ts";

/** A real device with WebGPU's default limits. Without an adapter this throws, and the file's tests fail. */
export const device = await requestDevice();
afterAll(() => device.destroy());

let defaultMethod;

/** For a file that tests one method, also on problems for which "auto" would take another. */
export const useMethod = (name) => (defaultMethod = name);

export function solve(problem, options) {
  const named = defaultMethod && { ...problem, solver: { method: defaultMethod, ...problem.solver } };
  return solveOn(named ?? problem, { device, ...options });
}

/** The error that a promise rejects with. */
export const rejection = (promise) =>
  promise.then(
    () => {
      throw new Error("Expected a rejection");
    },
    (error) => error,
  );
