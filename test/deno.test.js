// A core set on a second WebGPU implementation, with another shader compiler.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { DENO_FOLDER, findLavapipe } from "../scripts/deno.js";
import { run, scratchFolder } from "./support/command.js";
import { IS_LONG } from "./support/long.js";
import { distance } from "./support/numbers.js";
import { randomProblem } from "./support/random-problem.js";
import { reference } from "./support/reference.js";

const { sin, cos, tanh, atan, log, exp } = Math;

const plate = (scheme, strength, solver, more) => ({
  problem: {
    equations: `dt(u) = laplacian(u) + sin(x*y*t) - ${strength}*(tanh(30*u) + atan(u)*log(2 + u^2) + exp(u))`,
    domain: { x: [0, 1], y: [0, 2] },
    cells: [10, 13],
    boundary: { all: "u = 1 + x*cos(t)", ymax: "dn(u) = 1 - u" },
    initial: { u: "1 + x" },
    time: { span: [0, 2], steps: 21, scheme },
    solver: { window: 12, tolerance: 1e-5, ...solver },
  },
  equations: {
    rate: ({ x, y, t }, { laplacian, value }) =>
      laplacian + sin(x * y * t) - strength * (tanh(30 * value) + atan(value) * log(2 + value ** 2) + exp(value)),
    initial: ({ x }) => 1 + x,
    side: (name) => (name === "ymax" ? { flux: (_, u) => 1 - u } : { value: ({ x, t }) => 1 + x * cos(t) }),
  },
  ...more,
});

// Butterflies along x, a matrix along y, and a scaling.
const transformed = {
  problem: {
    equations: "dt(u) = div((2 + x*y)*grad(u))",
    domain: { x: [0, 1], y: [0, 2] },
    cells: [14, 5],
    boundary: { all: "u = x*cos(t)" },
    initial: { u: "x" },
    time: { span: [0, 2], steps: 21 },
    solver: { method: { name: "fft", layers: "none", scaling: 0.25 }, tolerance: 1e-5 },
  },
  equations: {
    rate: (p, u) => u.divergence(p, ({ x, y }) => 2 + x * y),
    initial: ({ x }) => x,
    side: () => ({ value: ({ x, t }) => x * cos(t) }),
  },
};

const SOLVABLE = Object.entries({
  "the trapezoidal rule": plate("trapezoidal", 0),
  BDF4: plate("bdf4", 0),
  "cyclic reduction": plate("bdf2", 0, { timeSolver: "cyclic-reduction" }),
  "Krylov acceleration": plate("trapezoidal", 0, { acceleration: "krylov" }),
  "Galerkin operators": plate("trapezoidal", 0, { method: { name: "multigrid", coarseOperator: "galerkin" } }),
  "convolution SOR by lines": plate("bdf2", 0, { method: { name: "convolution-sor", blocks: "line" } }),
  "Chebyshev acceleration": plate("trapezoidal", 0, { acceleration: "chebyshev" }),
  "the FFT": transformed,
  "a nonlinear problem, refined": plate("trapezoidal", 0.3, { tolerance: 1e-12 }),
  "a solver whose device is destroyed": plate("trapezoidal", 0, {}, { losesDevice: true }),
  ...Object.fromEntries(
    Array.from({ length: IS_LONG ? 40 : 2 }, (_, i) => [`random problem ${i}`, randomProblem(1000 + i)]),
  ),
});
const ode = (equations) => ({ problem: { equations, initial: { u: 1 }, time: { span: [0, 2], steps: 31 } } });
const FAILING = [
  [ode("u' = u^2"), { code: "blow-up" }],
  [ode("u' = log(u) - 1"), { code: "not-finite", where: { term: "log(u)" } }],
];

const folder = scratchFolder();
let results;
beforeAll(async () => {
  const [input, output] = ["problems.json", "results.json"].map((name) => join(folder, name));
  writeFileSync(input, JSON.stringify([...SOLVABLE.map(([, entry]) => entry), ...FAILING.map(([entry]) => entry)]));
  const deno = [
    `${DENO_FOLDER}/node_modules/deno/bin.cjs`,
    "run",
    "--unstable-webgpu",
    "--no-lock",
    "--allow-read",
    `--allow-write=${folder}`,
  ];
  const env = {
    DENO_NO_UPDATE_CHECK: "1",
    NODEVICE_SELECT: "1",
    ...(findLavapipe() && { VK_ICD_FILENAMES: findLavapipe(), DENO_WEBGPU_BACKEND: "vulkan" }),
  };
  const { status, stderr } = await run(process.execPath, [...deno, "test/support/deno-solve.js", input, output], {
    env,
  });
  if (status !== 0) throw new Error(`Deno failed. It comes with: node scripts/setup.js --deno\n${stderr}`);
  results = JSON.parse(readFileSync(output, "utf8"));
}, 900_000);

test.each(SOLVABLE.map(([name, entry], i) => [name, entry, i]))(
  "%s equals stepping",
  (_, { problem, equations, losesDevice }, i) => {
    const { error, report, fields } = results[i];
    expect(error).toBeUndefined();
    expect(report.status).toBe("converged");
    expect(report.recoveries).toBe(losesDevice ? 1 : undefined);
    if (findLavapipe()) expect(report.adapter).toEqual({ name: expect.stringContaining("llvmpipe"), software: true });
    reference(problem, equations).forEach((expected, f) =>
      expect(distance(fields[f], expected)).toBeLessThan(problem.solver.tolerance),
    );
  },
);

test("overflow and NaN are noticed", () => {
  expect(results.slice(SOLVABLE.length).map(({ error }) => error)).toMatchObject(
    FAILING.map(([, expected]) => expected),
  );
});
