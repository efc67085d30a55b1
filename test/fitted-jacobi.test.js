// Sand and Burrage's method.
import { expect, test } from "vitest";
import { fittedJacobi, tridiagonal } from "../reproduce/tables/fitted-jacobi.ts";
import { RUNGE_KUTTA_PAIR } from "../shaders/fitted-jacobi.ts";
import { COPY_DST, COPY_SRC, STORAGE } from "../src/gpu/flags.ts";
import { Gpu } from "../src/gpu/gpu.ts";
import { loadProblem } from "../src/node/files.ts";
import { device, rejection, solve } from "./support/gpu.js";
import { longTest } from "./support/long.js";
import { distance, random, relativeGap } from "./support/numbers.js";
import { finalError, STIFF, stiffProblem } from "./support/stiff.js";
import { testTables } from "./support/tables.js";
import { exactLevels, threeSweeps } from "./support/three-sweeps.js";

const solver = { method: "fitted-jacobi" };

test("the pair has the stability functions of Theorem 5.1, all along the step", async () => {
  const next = random(5);
  const points = Array.from({ length: 64 }, (_, i) => [i % 8 ? -(10 ** next.between(-2, 4)) : next(), i % 2 || next()]);
  const code = `var<storage, read_write> data: array<vec2f>; ${RUNGE_KUTTA_PAIR}
    @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) i: u32) {
      let z = data[i].x;
      let d = stageChange(vec4f(0.0), 1.0, z, vec4f(z), vec4f(z));
      data[i] = 1.0 + vec2f(secondOrder(d, data[i].yyyy).x, thirdOrder(d, data[i].yyyy).x);
    }`;
  const gpu = new Gpu(device);
  const kernel = gpu.kernel({ label: "pair", code });
  await gpu.compiled();
  const values = Float32Array.from(points.flat());
  const buffer = gpu.allocate("data", values.byteLength, STORAGE | COPY_SRC | COPY_DST);
  gpu.write(buffer, values);
  const bindGroup = device.createBindGroup({ layout: kernel.layout, entries: [{ binding: 0, resource: { buffer } }] });
  gpu.run([{ kernel, bindGroup, workgroups: [1, 1, 1] }]);
  await gpu.read(buffer, values);
  gpu.release(buffer);
  const published = points.flatMap(([z, at]) => [
    (40 - (23 - 40 * at) * z) / ((5 - z) * (8 - 3 * z)),
    (144 - (190 - 144 * at) * z + (83 - 190 * at + 72 * at ** 2) * z ** 2) / ((8 - 3 * z) * (9 - 4 * z) * (2 - z)),
  ]);
  expect(Math.max(...published.map((value, i) => Math.abs(values[i] - value)))).toBeLessThan(3e-5);
});

testTables(fittedJacobi);

test("its levels are those of three sweeps in float64, in windows of the driver of any length", async () => {
  for (let seed = 1; seed <= 4; seed++) {
    const next = random(seed);
    const band = [next.between(1, 10), next.between(-30, -20), next.between(-10, 10)];
    const setUp = { size: next.pick([3, 7, 65]), band, tolerance: 1e-3 };
    const problem = tridiagonal(setUp, 2);
    const { t, field } = await solve({ ...problem, solver: { ...solver, window: next.pick([1, 5, 64]) } });
    expect(distance(field("y").data, threeSweeps(setUp, t).flat())).toBeLessThan(1e-5);
  }
});

longTest("examples/method-fitted-jacobi.json is the first of the published problems, on a grid", async () => {
  const { t, field, report } = await solve(await loadProblem("examples/method-fitted-jacobi.json"));
  expect(relativeGap(report.steps.windows, 123)).toBeLessThan(0.15);
  const exact = exactLevels({ size: 10, band: [10, -20, 10] }, t).flatMap((level) => [0, ...level, 0]);
  expect(distance(field("y").data, exact)).toBeLessThan(1e-4);
});

longTest("it takes nonlinear systems, sides that move, regions, masses, dtt and matrices of any terms", async () => {
  const robertson = await solve(stiffProblem("Robertson", { tolerance: 1e-5 }, { solver }));
  expect(finalError(robertson, STIFF.Robertson.final)).toBeLessThan(3e-4);
  const line = { domain: { x: [0, 1] }, cells: 6, initial: { u: "x^2" } };
  const A = [
    [2, -1, 0],
    [0.5, 1, 1],
    [-1, 0, 3],
  ];
  for (const problem of [
    { ...line, equations: "dt(u) = 0.1*dxx(u) - u^3", boundary: { xmin: "dn(u) = 0", xmax: "u = cos(3*t)" } },
    { ...line, equations: "(1 + x)*dt(u) + dx(u) = 0.1*dxx(u)", boundary: { x: "periodic" } },
    { ...line, equations: "dtt(u) = dxx(u)", boundary: { all: "u = x" } },
    {
      ...line,
      equations: "dt(u) = 0.1*laplacian(u) + 1",
      domain: { x: [0, 1], y: [0, 1] },
      region: "x^2 + y^2 < 0.8",
      boundary: { all: "dn(u) = 0", region: "u = 0.5" },
    },
    { equations: ["u' = -A*tanh(u) + v", "v' = sin(t) - A*(u*v)"], data: { A }, initial: { u: "i", v: 1 } },
  ]) {
    const output = { times: [0.3, 0.5] };
    const fine = await solve({ ...problem, output, time: { span: [0, 1], steps: 2000 } });
    const solution = await solve({ ...problem, output, solver, time: { span: [0, 1], tolerance: 1e-5 } });
    expect(distance(solution.field("u").data, fine.field("u").data)).toBeLessThan(1e-3);
  }
});

longTest("it finds a jump in the data, and names a blow-up or sweeps that stall", async () => {
  const time = { span: [0, 3], tolerance: 1e-4 };
  const ramp = { equations: "u' = if(t > 1, 1, 0)", initial: { u: 0 }, exact: { u: "max(0, t - 1)" } };
  expect((await solve({ ...ramp, time, solver })).report.errors.u).toBeLessThan(1e-4);
  const blown = await rejection(solve({ equations: "u' = u^2", initial: { u: 1 }, time, solver }));
  expect(blown.code).toBe("blow-up");
  expect(blown.where.t).toBeCloseTo(1, 2);
  const tied = { equations: ["a' = k*(b - a) - a", "b' = k*(a - b)"], define: { k: 1e6 }, initial: { a: 1, b: 1 } };
  expect(await rejection(solve({ ...tied, time, solver }))).toMatchObject({
    code: "stagnated",
    place: "solver.method",
  });
});

test.each([
  [{ time: { span: [0, 1], steps: 9 } }, "time"],
  [{ time: { span: [0, 1], tolerance: 1e-3, scheme: "bdf2" } }, "time.scheme"],
  [{ space: { scheme: "elements" } }, "space.scheme"],
  [{ space: { scheme: "chebyshev" } }, "space.scheme"],
  [{ solver: { ...solver, acceleration: "krylov" } }, "solver.acceleration"],
  [{ solver: { ...solver, tolerance: 1e-9 } }, "solver.tolerance"],
  [{ solver: { method: { name: "fitted-jacobi", mode: 2 } } }, "solver.method.mode"],
  [{ cells: 9000 }, "solver.method"],
])("%j is refused at %s", async (more, place) => {
  const rod = { equations: "dt(u) = dxx(u)", domain: { x: [0, 1] }, cells: 8, boundary: { all: "u = 0" } };
  const problem = { ...rod, initial: { u: 1 }, time: { span: [0, 1], tolerance: 1e-3 }, solver, ...more };
  expect(await rejection(solve(problem))).toMatchObject({ place });
});
