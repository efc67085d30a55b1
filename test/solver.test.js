// The driver and the public objects.
import { afterEach, describe, expect, test, vi } from "vitest";
import { COPY_DST, COPY_SRC, STORAGE } from "../src/gpu/flags.ts";
import { Gpu } from "../src/gpu/gpu.ts";
import * as library from "../src/index.ts";
import { requestDevice } from "../src/node/device.ts";
import { device, rejection, solve } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { distance, relativeGap } from "./support/numbers.js";

const heat = (more) => ({
  equations: ["dt(u) = k*dxx(u) + dyy(u) - v*dx(u) + s*x*cos(w*t)"],
  define: { k: 1, v: 0, s: 0, w: 1, level: 0 },
  domain: { x: [0, 1], y: [0, 1] },
  cells: 16,
  boundary: { all: "u = level" },
  initial: { u: "level + sin(pi*x)*sin(pi*y)" },
  time: { span: [0, 0.1], steps: 20 },
  ...more,
});
const createSolver = (problem, options) => library.createSolver(problem, { device, ...options });

async function gather(solver, each) {
  const values = [];
  for await (const window of solver.windows()) {
    values.push(...(await window.read("u")).data);
    await each?.(window);
  }
  return values;
}

afterEach(() => vi.restoreAllMocks());

test("the library exports just this", () => {
  expect(Object.keys(library).sort()).toEqual(["SolveError", "WaveRelaxError", "createSolver", "solve"]);
});

describe("a solution", () => {
  test("has its times, axes, shape and report", async () => {
    const solution = await solve(
      heat({ cells: [16, 8], exact: { u: "exp(-2*pi^2*t)*sin(pi*x)*sin(pi*y)" }, solver: { window: 8 } }),
    );
    expect([solution.t.length, solution.t.at(-1), solution.axes.x[4], solution.axes.y.length, solution.axes.z]).toEqual(
      [21, 0.1, 0.25, 9, undefined],
    );
    expect(solution.field("u").shape).toEqual([21, 9, 17]);
    const { report } = solution;
    expect(report).toMatchObject({
      status: "converged",
      method: "multigrid",
      windows: 3,
      options: { cycle: "V", smoothing: [1, 1] },
    });
    expect(report.history.flat()).toHaveLength(report.iterations);
    expect(report.adapter.name).not.toBe("");
    expect(Math.min(report.seconds.setup, report.seconds.solve, report.gpuBytes)).toBeGreaterThan(0);
    const errors = Array.from(solution.t, (t) =>
      Math.abs(solution.sample("u", { t, x: 0.5, y: 0.5 }) - Math.exp(-2 * Math.PI ** 2 * t)),
    );
    expect(relativeGap(report.errors.u, Math.max(...errors))).toBeLessThan(1e-3);
  });

  test("interpolates, and refuses what it does not have", async () => {
    const solution = await solve(
      heat({
        equations: "dt(u) = laplacian(u) + 3",
        boundary: { all: "u = x + 2*y + 3*t" },
        initial: { u: "x + 2*y" },
      }),
    );
    expect(solution.sample("u", { t: 0.0333, x: 0.123, y: 1 })).toBeCloseTo(2.2229, 5);
    expect(() => solution.sample("u", { t: 0.2, x: 0, y: 0 })).toThrow("t from 0 to 0.1");
    expect(() => solution.sample("u", { t: 0, x: 0 })).toThrow("a value of y");
    expect(() => solution.field("U")).toThrow('Did you mean "u"?');
  });

  test.each([
    [{ every: 8 }, [0, 8, 16, 20]],
    [{ times: [0.055, 0.005] }, [0, 1, 11, 20]],
  ])("keeps the levels of %j", async (output, levels) => {
    const problem = heat({ time: { span: [0, 0.1], steps: 20, scheme: "bdf4" }, solver: { window: 3 } });
    const [all, some] = [await solve(problem), await solve({ ...problem, output })];
    expect([...some.t]).toEqual(levels.map((level) => all.t[level]));
    expect([...some.field("u").data]).toEqual(
      levels.flatMap((level) => [...all.field("u").data.subarray(289 * level, 289 * (level + 1))]),
    );
  });

  test("that is constant or zero converges at once", async () => {
    for (const level of [0, 300]) {
      const solution = await solve(heat({ boundary: { all: `u = ${level}` }, initial: { u: level } }));
      expect(new Set(solution.field("u").data)).toEqual(new Set([level]));
      expect(solution.report.iterations).toBeLessThanOrEqual(2);
    }
  });
});

describe("a solver", () => {
  test("yields each level once, and copies it on the GPU", async () => {
    const problem = heat({ solver: { window: 7 } });
    const solver = await createSolver(problem);
    const buffer = device.createBuffer({ size: 4 * 21 * 289, usage: STORAGE | COPY_SRC | COPY_DST });
    const windows = [];
    const values = await gather(solver, (window) => {
      window.copyTo("u", buffer, 4 * 289 * windows.reduce((levels, { t }) => levels + t.length, 0));
      windows.push(window);
    });
    const copied = new Float32Array(21 * 289);
    await new Gpu(device).read(buffer, copied);
    expect(windows.flatMap(({ t }) => [...t])).toEqual([...solver.t]);
    expect(values).toEqual([...(await solve(problem)).field("u").data]);
    expect([...copied]).toEqual(values);
    await expect(windows[0].read("u")).rejects.toThrow("has moved on");
    solver.dispose();
    await expect(gather(solver)).rejects.toThrow("disposed");
  });

  test("compiles no shader for new parameters", async () => {
    const solver = await createSolver(heat());
    await gather(solver);
    const changes = [{ k: 0.001 }, { s: 5, w: 0 }, { v: 300, level: -7 }, { k: 1, v: 0, w: 40 }];
    const compiled = vi.spyOn(device, "createShaderModule");
    const results = [];
    for (const change of changes) {
      solver.setParameters(change);
      results.push(await gather(solver));
    }
    expect(compiled).not.toHaveBeenCalled();
    expect(results.at(-1)).toEqual([...(await solve(heat({ define: Object.assign({}, ...changes) }))).field("u").data]);
    expect(() => solver.setParameters({ kk: 1 })).toThrow("not a parameter");
    expect(() => solver.setParameters({ k: -1 })).toThrow("backward diffusion");
    solver.dispose();
  });

  test("takes new parameters from the next window on", async () => {
    const time = { span: [0, 0.1], steps: 20, scheme: "bdf1" };
    const solver = await createSolver(heat({ time, solver: { window: 10 } }));
    const values = await gather(solver, () => solver.setParameters({ s: 50 }));
    const switched = await solve(heat({ time, equations: "dt(u) = laplacian(u) + if(t > 0.052, 50, 0)*x*cos(t)" }));
    expect(distance(values, switched.field("u").data)).toBeLessThan(1e-5);
    solver.dispose();
  });

  test("needs as many shaders for 512² cells as for 32²", async () => {
    const counts = [];
    for (const cells of [32, 512]) {
      const fresh = await requestDevice();
      const compiled = vi.spyOn(fresh, "createShaderModule");
      await library.solve(heat({ cells, time: { span: [0, 0.1], steps: 4 } }), { device: fresh });
      counts.push(compiled.mock.calls.length);
      fresh.destroy();
    }
    expect(counts[1]).toBe(counts[0]);
  });

  test("frees every buffer, however it ends", async () => {
    const alive = new Set();
    const create = device.createBuffer.bind(device);
    vi.spyOn(device, "createBuffer").mockImplementation((descriptor) => {
      const buffer = create(descriptor);
      const destroy = buffer.destroy.bind(buffer);
      buffer.destroy = () => alive.delete(buffer) && destroy();
      return alive.add(buffer) && buffer;
    });
    await solve(heat({ solver: { acceleration: "krylov" } }));
    await rejection(solve(heat({ solver: { maxIterations: 1 } })));
    await rejection(
      solve(
        heat({
          equations: "dt(u) = laplacian(u)",
          time: { span: [0, 1], steps: 9, scheme: "bdf6" },
          solver: { method: { name: "auto", coarseOperator: "galerkin", restriction: "injection" } },
        }),
      ),
    );
    const solver = await createSolver(heat({ solver: { window: 5 } }));
    expect(alive.size).toBeGreaterThan(0);
    expect((await rejection(gather(solver, () => solver.dispose()))).code).toBe("cancelled");
    expect(alive.size).toBe(0);
  });

  test("shares a device with others, undisturbed", async () => {
    const problems = [1, 2, 3].map((k) => heat({ define: { k, v: 0, s: k, w: 1, level: 0 }, solver: { window: 4 } }));
    const together = await Promise.all(problems.map((problem) => solve(problem)));
    for (const [i, problem] of problems.entries())
      expect(together[i].field("u").data).toEqual((await solve(problem)).field("u").data);
  });

  test("starts afresh when windows() is called again", async () => {
    const solver = await createSolver(heat({ solver: { window: 5 } }));
    const abandoned = solver.windows();
    await abandoned.next();
    const [error, values] = await Promise.all([rejection(abandoned.next()), gather(solver)]);
    expect(error.code).toBe("cancelled");
    expect(values).toEqual(await gather(solver));
    solver.dispose();
  });
});

describe("the driver", () => {
  test("shortens the windows on which BDF6 diverges", async () => {
    const problem = heat({
      boundary: { all: "u = x*sin(9*t)" },
      time: { span: [0, 0.6], steps: 120, scheme: "bdf6" },
    });
    const [free, stepped] = [await solve(problem), await solve({ ...problem, solver: { window: 4 } })];
    expect(free.report.retries).toBeGreaterThan(0);
    expect(distance(free.field("u").data, stepped.field("u").data)).toBeLessThan(1e-5);
  });

  test("does exactly the iterations asked for, and shows each", async () => {
    const seen = [];
    const { report } = await solve(heat({ solver: { iterations: 3, window: 10 } }), {
      onIterate: ({ window, iteration }) => seen.push(`${window}.${iteration}`),
    });
    expect(report).toMatchObject({ status: "stopped", iterations: 6 });
    expect(seen.join(" ")).toBe("0.0 0.1 0.2 0.3 1.0 1.1 1.2 1.3");
  });

  test("reads back at most twice for a window", async () => {
    const solver = await createSolver(heat({ cells: 64 }));
    const created = vi.spyOn(device, "createBuffer");
    for await (const window of solver.windows()) expect(window.t).toHaveLength(21);
    expect([1, 2]).toContain(created.mock.calls.filter(([{ label }]) => label === "readback").length);
    solver.dispose();
  });

  test("can be cancelled, and keeps the finished windows", async () => {
    const controller = new AbortController();
    const onProgress = ({ fraction }) => fraction >= 0.5 && controller.abort();
    const problem = heat({ solver: { window: 5 } });
    const error = await rejection(solve(problem, { signal: controller.signal, onProgress }));
    expect(error).toBeInstanceOf(library.SolveError);
    expect(error.report).toMatchObject({ status: "cancelled", windows: 2 });
    expect(error.solution.field("u").data).toEqual((await solve(problem)).field("u").data.subarray(0, 11 * 289));
  });

  test.each([
    ["iteration-limit", { solver: { maxIterations: 2, start: "constant" } }, "No convergence in 2 iterations"],
    [
      "not-finite",
      { equations: "dt(u) = laplacian(u) + sqrt(0.3 + x - 5*t)" },
      "is NaN at x = 0.0625, y = 0.0625, t = 0.075",
    ],
    ["not-finite", { boundary: { all: "u = x/(t - 0.05)" } }, "boundary.all: A source or boundary value"],
    ["precision", { initial: { u: "1e-35*x" } }, "too small for float32"],
    ["precision", { initial: { u: "1e-60*x" } }, "too small for float32"],
    ["precision", { equations: "dt(u) = laplacian(u) + 1e-60*x", initial: { u: 0 } }, "too small for float32"],
    [
      "precision",
      {
        equations: "dt(u) = laplacian(u) + 40*u",
        cells: 6,
        initial: { u: "sin(2*pi*x)*sin(pi*y)" },
        time: { span: [0, 1.5], steps: 60 },
      },
      "unstable",
    ],
  ])("fails with %s on %j", async (code, more, message) => {
    const error = await rejection(solve(heat(more)));
    expect(error).toMatchObject({ code, report: { status: code }, message: expect.stringContaining(message) });
  });

  test("mixes both time solvers on an adapter that is not software", async () => {
    const problem = heat({ cells: [96, 90], time: { span: [0, 0.1], steps: 32 } });
    const marched = await solve(problem);
    // Only the description changes: the kernels still run on the real adapter.
    vi.spyOn(device, "adapterInfo", "get").mockReturnValue({ vendor: "any" });
    const mixed = await solve(problem);
    expect(mixed.report.options.timeSolver).toBe("march and cyclic-reduction");
    expect(distance(mixed.field("u").data, marched.field("u").data)).toBeLessThan(1e-5);
  });

  test("follows a solution that grows", async () => {
    const solution = await solve(
      heat({ equations: "dt(u) = laplacian(u) + 40*u", time: { span: [0, 0.5], steps: 100 }, solver: { window: 30 } }),
    );
    const rate = 0.0025 * (40 - 8 * 256 * Math.sin(Math.PI / 32) ** 2);
    expect(
      relativeGap(solution.sample("u", { t: 0.5, x: 0.5, y: 0.5 }), ((1 + rate) / (1 - rate)) ** 100),
    ).toBeLessThan(1e-5);
  });

  test("names a lost device", async () => {
    const doomed = await requestDevice();
    const error = await rejection(
      library.solve(heat({ solver: { window: 5 } }), {
        device: doomed,
        onProgress: ({ window }) => window === 2 && doomed.destroy(),
      }),
    );
    expect(error).toMatchObject({ code: "device-lost", solution: { t: { length: 11 } } });
  });

  test.each([IS_LONG ? 512 : 192])(
    "solves 512² cells by %i steps within the default limits, in 16 bytes a point",
    async (steps) => {
      expect(device.limits.maxStorageBufferBindingSize).toBe(2 ** 27);
      const ends = new Set([0]);
      const solution = await solve(
        heat({ cells: 512, time: { span: [0, (0.2 * steps) / 512], steps }, output: { every: 64 } }),
        {
          onProgress: ({ fraction }) => ends.add(Math.round(steps * fraction)),
        },
      );
      expect(solution.report.gpuBytes).toBeLessThan(16 * 513 ** 2 * [...ends][1]);
      // The mode decays by this factor in each step of the discrete equations.
      const rate = (0.1 / 512) * 8 * 512 ** 2 * Math.sin(Math.PI / 1024) ** 2;
      const expected = Float64Array.from(solution.field("u").data, (_, i) => {
        const [x, y, level] = [i % 513, Math.floor(i / 513) % 513, 64 * Math.floor(i / 513 ** 2)];
        return ((1 - rate) / (1 + rate)) ** level * Math.sin((Math.PI * x) / 512) * Math.sin((Math.PI * y) / 512);
      });
      expect(distance(solution.field("u").data, expected)).toBeLessThan(1e-5);
    },
  );
});
