// Lost devices, lack of memory, and checkpoints: each must end with the answer of an undisturbed solve.
import { readFileSync } from "node:fs";
import { afterEach, describe, expect, test, vi } from "vitest";
import { setDeviceSource } from "../src/gpu/device.ts";
import * as library from "../src/index.ts";
import { requestDevice } from "../src/node/device.ts";
import { device, rejection, solve } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { distance } from "./support/numbers.js";

const rod = (more, solver) => ({
  equations: "dt(u) = k*dxx(u) + sin(5*x*t)",
  define: { k: 0.1 },
  domain: { x: [0, 1] },
  cells: 12,
  boundary: { xmin: "u = cos(t)", xmax: "dn(u) = 0" },
  initial: { u: "1 + x" },
  exact: { u: "1 + x" },
  time: { span: [0, 1], steps: 40 },
  ...more,
  solver: { window: 4, ...solver },
});
const HALVES = { cells: 6, subdomains: [{ domain: { x: [0, 0.5] } }, { domain: { x: [0.5, 1] } }] };
const VARIANTS = [
  ["the trapezoidal rule", rod()],
  [
    "BDF4, which starts on short steps",
    rod({ time: { span: [0, 1], steps: 12, scheme: "bdf4" }, output: { every: 2 } }),
  ],
  ["refinement", rod({}, { tolerance: 1e-11 })],
  [
    "a field that loses its offset, beside one that is unstable",
    rod({
      equations: ["dt(u) = -3*u", "dt(v) = k*dxx(v) + 9*v*(1 - v^2) + u"],
      boundary: { x: "periodic" },
      initial: { u: 2, v: "sin(2*pi*x)" },
    }),
  ],
  ["subdomains", rod(HALVES)],
];

const valuesOf = (solution) => solution.fields.flatMap((name) => [...solution.field(name).data]);
const countsOf = ({ status, windows, iterations, history, errors }) => ({
  status,
  windows,
  iterations,
  history,
  errors,
});

async function interrupted(problem, windows, options) {
  const controller = new AbortController();
  const onProgress = ({ window, iteration }) => window === windows && iteration > 0 && controller.abort();
  return rejection(solve(problem, { signal: controller.signal, onProgress, ...options }));
}

async function gather(windows, each) {
  const values = [];
  for await (const window of windows) {
    await each?.(window);
    values.push(...(await window.read("u")).data);
  }
  return values;
}

afterEach(() => vi.restoreAllMocks());

describe("a solver that made its device", () => {
  let current;
  setDeviceSource(async () => (current = await requestDevice()));

  test.each(VARIANTS.slice(IS_LONG ? 0 : 2))("goes on when that is destroyed in mid-solve: %s", async (_, problem) => {
    let isDue = true;
    const onProgress = ({ window, iteration }) => {
      if (!isDue || window !== 6 || iteration === 0) return;
      isDue = false;
      current.destroy();
    };
    const [shaken, calm] = [await library.solve(problem, { onProgress }), await solve(problem)];
    expect(valuesOf(shaken)).toEqual(valuesOf(calm));
    expect(shaken.report).toMatchObject({ ...countsOf(calm.report), recoveries: 1 });
  });

  test("goes on when that is destroyed before a window is read", async () => {
    const solver = await library.createSolver(rod());
    const first = solver.device;
    const values = await gather(solver.windows(), ({ t }) => t[0] > 0.5 && first.destroy());
    expect(solver.device).not.toBe(first);
    solver.dispose();
    expect(values).toEqual(valuesOf(await solve(rod())));
  });

  test("gives up if every new device is lost too, and leaves a checkpoint", async () => {
    const error = await rejection(
      library.solve(rod(), { onProgress: ({ window }) => window === 3 && current.destroy() }),
    );
    expect(error).toMatchObject({ code: "device-lost", solution: { t: { length: 13 } } });
    expect(valuesOf(await solve(rod(), { resume: error.checkpoint }))).toEqual(valuesOf(await solve(rod())));
  });
});

test("subdomains leave a checkpoint with no level missing, if your device is lost before a window is read", async () => {
  const own = await requestDevice();
  const onProgress = ({ window, t }) => window === 2 && t > 0.25 && own.destroy();
  const error = await rejection(library.solve(rod(HALVES), { device: own, onProgress }));
  expect(error).toMatchObject({ code: "device-lost", solution: { t: { length: 9 } } });
  expect(valuesOf(await solve(rod(HALVES), { resume: error.checkpoint }))).toEqual(valuesOf(await solve(rod(HALVES))));
});

describe("when memory runs out", () => {
  /** The real device does all the work. It only reports a buffer that passes a quota as it would a failed one. */
  function setQuota(isRefused) {
    const [create, push, pop] = ["createBuffer", "pushErrorScope", "popErrorScope"].map((name) =>
      device[name].bind(device),
    );
    const scopes = [];
    vi.spyOn(device, "pushErrorScope").mockImplementation((filter) => (scopes.push({ filter }), push(filter)));
    vi.spyOn(device, "popErrorScope").mockImplementation(() => {
      const { error } = scopes.pop();
      return pop().then((real) => error ?? real);
    });
    vi.spyOn(device, "createBuffer").mockImplementation((descriptor) => {
      const buffer = create(descriptor);
      if (!isRefused(descriptor)) return buffer;
      scopes.findLast(({ filter }) => filter === "out-of-memory").error = { message: "over the quota" };
      buffer.destroy();
      return buffer;
    });
  }
  const long = rod({ time: { span: [0, 1], steps: 256 } }, { window: 256 });

  test("at the start, windows get shorter", async () => {
    const whole = await solve(long);
    setQuota(({ label, size }) => label === "solution" && size > 5000);
    const short = await solve(long);
    expect([whole.report.windows, short.report.windows]).toEqual([1, 4]);
    expect(distance(valuesOf(short), valuesOf(whole))).toBeLessThan(1e-5);
  });

  test("in mid-solve, they get shorter from there on", async () => {
    const problem = { ...long, solver: { window: 64 } };
    const results = [];
    for (const refusals of [0, 1]) {
      const solver = await library.createSolver(problem, { device });
      let left = refusals;
      setQuota(({ label }) => label === "norms" && left-- > 0);
      results.push([await gather(solver.windows(), () => solver.setParameters({ k: 0.3 })), solver.report]);
      solver.dispose();
      vi.restoreAllMocks();
    }
    expect(results.map(([, { windows, recoveries }]) => [windows, recoveries])).toEqual([
      [4, undefined],
      [7, 1],
    ]);
    expect(distance(results[1][0], results[0][0])).toBeLessThan(1e-5);
  });

  test("subdomains get shorter ones too", async () => {
    const problem = { ...long, ...HALVES };
    const whole = await solve(problem);
    setQuota(({ label, size }) => label === "waveforms of the parts" && size > 10_000);
    const short = await solve(problem);
    expect(short.report.windows).toBeGreaterThan(whole.report.windows);
    expect(distance(valuesOf(short), valuesOf(whole))).toBeLessThan(1e-5);
  });

  test("even for the shortest window, the error says so", async () => {
    setQuota(({ label }) => label === "solution");
    expect((await rejection(solve(long))).code).toBe("out-of-memory");
  });
});

describe("a checkpoint", () => {
  test.each(VARIANTS)("of a cancelled solve resumes to the same bits: %s", async (_, problem) => {
    const first = await interrupted(problem, 2);
    const second = await interrupted(problem, 6, { resume: first.checkpoint });
    const [resumed, calm] = [await solve(problem, { resume: second.checkpoint }), await solve(problem)];
    expect(valuesOf(resumed)).toEqual(valuesOf(calm));
    expect(resumed.t).toEqual(calm.t);
    expect(resumed.report.history).toEqual(calm.report.history);
    expect(resumed.report.errors).toEqual(calm.report.errors);
  });

  test("of a solver keeps its parameters, and yields only the later levels", async () => {
    const solver = await library.createSolver(rod(), { device });
    const checkpoints = [await solver.checkpoint()];
    const whole = await gather(solver.windows(), async ({ t }) => {
      if (t[0] > 0.2) solver.setParameters({ k: 1 });
      checkpoints.push(await solver.checkpoint());
    });
    solver.dispose();
    for (const windows of [3, 5, 10]) {
      const resumed = await library.createSolver(rod(), { device, resume: checkpoints[windows] });
      expect(await gather(resumed.windows())).toEqual(whole.slice(13 * (1 + 4 * windows)));
      expect(resumed.report).toMatchObject({ status: "converged", windows: 10 });
      resumed.dispose();
    }
    expect(valuesOf(await solve(rod(), { resume: checkpoints[0] }))).toEqual(valuesOf(await solve(rod())));
    expect((await rejection(solve(rod(), { resume: checkpoints[3] }))).message).toContain("lacks the levels before it");
  });

  test.each([
    ["the whole grid", rod()],
    ["subdomains", rod(HALVES)],
  ])("past the span is refused, and then still serves an endless pass: %s", async (_, problem) => {
    const first = await library.createSolver(problem, { device });
    for await (const { t } of first.windows({ endless: true })) if (t.at(-1) > 1.05) break;
    const solver = await library.createSolver(problem, { device, resume: await first.checkpoint() });
    expect((await rejection(solver.windows().next())).message).toContain("past the end of the span");
    expect((await solver.windows({ endless: true }).next()).value.t[0]).toBeCloseTo(1.125);
    for (const each of [first, solver]) each.dispose();
  });

  test("goes on with a higher iteration limit, or other windows", async () => {
    const problem = rod(
      { equations: "dt(u) = k*dxx(u) + if(t > 0.5, 99*sin(9*x), 0)" },
      { start: "constant", maxIterations: 4, tolerance: 1e-3 },
    );
    const error = await rejection(solve({ ...problem, solver: { ...problem.solver, maxIterations: 2 } }));
    expect(error.code).toBe("iteration-limit");
    const patient = { ...problem, solver: { tolerance: 1e-3, window: 7 } };
    expect(
      distance(valuesOf(await solve(patient, { resume: error.checkpoint })), valuesOf(await solve(patient))),
    ).toBeLessThan(2e-3);
  });

  test("of format version 1 opens", async () => {
    const problem = JSON.parse(readFileSync("test/stored/problem-1.json", "utf8"));
    const resumed = await solve(problem, { resume: readFileSync("test/stored/version-1.checkpoint") });
    expect(distance(valuesOf(resumed), valuesOf(await solve(problem)))).toBeLessThan(1e-5);
  });

  test.each(Object.entries(JSON.parse(readFileSync("test/stored/kinds-1.json", "utf8"))))(
    "of format version 1 opens, with the state of this kind of problem: %s",
    async (_, { problem, checkpoint, largestAtEnd }) => {
      const { field, fields, t } = await solve(problem, { resume: Uint8Array.from(Buffer.from(checkpoint, "base64")) });
      const { data } = field(fields[0]);
      expect(Math.max(...data.slice(-data.length / t.length))).toBeCloseTo(largestAtEnd, 4);
    },
  );

  test("is refused if it is of another problem, another version, or damaged", async () => {
    const { checkpoint } = await interrupted(rod(), 2);
    const refusal = async (resume, problem = rod()) => {
      const error = await rejection(solve(problem, { resume }));
      expect(error.code).toBe("checkpoint");
      return error.message;
    };
    expect(await refusal(checkpoint, rod({ define: { k: 0.2 } }))).toContain('another "define"');
    expect(await refusal(checkpoint, rod({}, { tolerance: 1e-9 }))).toContain('another "solver"');
    expect(await refusal(checkpoint.with(21, "2".charCodeAt(0)))).toContain("format version 2");
    expect(await refusal(new Uint8Array(0))).toContain("not a waverelax checkpoint");
    for (let at = 0; at < checkpoint.length; at += 37) {
      await refusal(checkpoint.subarray(0, at));
      await refusal(checkpoint.with(at, checkpoint[at] ^ 0x40));
    }
    const relaid = { ...rod(), title: "The same", equations: ["dt(u)=k*dxx(u)+sin(5*x*t)"], cells: [12] };
    expect((await solve(relaid, { resume: checkpoint })).report.status).toBe("converged");
  });
});

describe("memory", () => {
  test("on the GPU stays flat over ten times the steps", async () => {
    const bytesFor = async (steps) =>
      (await solve({ ...rod({ cells: 64, time: { span: [0, 1], steps }, output: { every: 256 } }), solver: {} })).report
        .gpuBytes;
    expect(await bytesFor(10_240)).toBe(await bytesFor(1024));
  });

  test("is all freed after a thousand solvers", async () => {
    let alive = 0;
    const create = device.createBuffer.bind(device);
    device.createBuffer = (descriptor) => {
      const buffer = create(descriptor);
      const destroy = buffer.destroy.bind(buffer);
      alive++;
      return Object.assign(buffer, { destroy: () => (alive--, destroy()) });
    };
    try {
      for (let round = 0; round < 1000; round++) {
        const solver = await library.createSolver(
          { equations: "u' = -u", initial: { u: 1 }, time: { span: [0, 1], steps: 4 } },
          { device },
        );
        if (round % 50 === 0) await gather(solver.windows());
        expect(alive).toBeGreaterThan(0);
        solver.dispose();
      }
    } finally {
      delete device.createBuffer;
    }
    expect(alive).toBe(0);
  });
});

test("a solver is not disturbed by the failures and rejected work of another on its device", async () => {
  const careless = await library.createSolver(rod(), { device });
  const unusable = device.createBuffer({ size: 1024, usage: 1 });
  const [fault, , steady] = await Promise.all([
    rejection(gather(careless.windows(), (window) => window.copyTo("u", unusable))),
    rejection(solve({ equations: "u' = u^2", initial: { u: 1 }, time: { span: [0, 2], steps: 8 } })),
    solve(rod()),
  ]);
  careless.dispose();
  expect(fault.code).toBe("gpu-error");
  expect(valuesOf(steady)).toEqual(valuesOf(await solve(rod())));
});
