import { afterAll } from "vitest";
import { solve as solveOn } from "../../src/index.ts";
import { requestDevice } from "../../src/node/device.ts";

/** A real device with WebGPU's default limits. Without an adapter this throws, and the file's tests fail. */
export const device = await requestDevice();
afterAll(() => device.destroy());

export const solve = (problem, options) => solveOn(problem, { device, ...options });

/** The error that a promise rejects with. */
export const rejection = (promise) =>
  promise.then(
    () => {
      throw new Error("Expected a rejection");
    },
    (error) => error,
  );
