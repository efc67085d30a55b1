// Variable coefficients, convection, nonlinear terms and systems, against float64 stepping.
import { describe, expect, test } from "vitest";
import { rejection, solve, useMethod } from "./support/gpu.js";
import { IS_LONG } from "./support/long.js";
import { distance, orders, random } from "./support/numbers.js";
import { expectStepping } from "./support/equality.js";

useMethod("multigrid");

const { sin, cos, exp, abs, max, PI } = Math;
const zero = () => ({ value: () => 0 });
const noFlux = () => ({ flux: () => 0 });
const square = (equations, more) => ({
  equations,
  domain: { x: [0, 1], y: [0, 1] },
  cells: [14, 11],
  boundary: { all: "u = 0" },
  initial: { u: "sin(pi*x)*sin(pi*y)" },
  time: { span: [0, 0.6], steps: 18 },
  ...more,
});
const rod = (equations, cells) => ({
  equations,
  domain: { x: [0, 1] },
  cells: [cells],
  boundary: { all: "dn(u) = 0" },
});
const onSquare = (rate, more) => ({ rate, initial: ({ x, y }) => sin(PI * x) * sin(PI * y), side: zero, ...more });

describe("linear", () => {
  test.each(["march", "cyclic-reduction"])("coefficients that vary in space and time, by %s", (timeSolver) =>
    expectStepping(
      square("(2 + x*t)*dt(u) = (1 + y*t)*dxx(u) + exp(x - t)*dyy(u) + x*y*dxy(u) + sin(t)*dx(u) - t*u + y", {
        solver: { timeSolver },
      }),
      onSquare(
        ({ x, y, t }, u) =>
          ((1 + y * t) * u.second(0) +
            exp(x - t) * u.second(1) +
            x * y * u.dxy +
            sin(t) * u.first(0) -
            t * u.value +
            y) /
          (2 + x * t),
      ),
    ),
  );

  const island = "if(abs(x - 0.45) < 0.23 and abs(y - 0.57) < 0.24, 1e4, 1)";
  const islandAt = ({ x, y }) => (abs(x - 0.45) < 0.23 && abs(y - 0.57) < 0.24 ? 1e4 : 1);
  const rough = { cells: [20, 20], time: { span: [0, 0.3], steps: 18, scheme: "bdf2" } };

  test("a jump of 10⁴", () =>
    expectStepping(
      square(`dt(u) = div(${island}*grad(u)) + 1`, rough),
      onSquare((p, u) => u.divergence(p, islandAt) + 1),
    ));

  test("a jump in a diffusivity that also varies in time", () =>
    expectStepping(
      square(`dt(u) = div((1 + 3*t)*${island}*grad(u))`, rough),
      onSquare((p, u) => (1 + 3 * p.t) * u.divergence(p, islandAt)),
    ));

  test.each([6, 12, 16, 22])("islands of wave number %i equal stepping", async (n) => {
    const problem = square(`dt(u) = div(if(sin(${n}*x)*sin(${n}*y) > 0.5, 1e4, 1)*grad(u)) + 1`, {
      ...rough,
      cells: [24, 24],
      time: { ...rough.time, steps: 8 },
    });
    const k = ({ x, y }) => (sin(n * x) * sin(n * y) > 0.5 ? 1e4 : 1);
    await expectStepping(
      problem,
      onSquare((p, u) => u.divergence(p, k) + 1),
    );
  });

  test("anisotropy that turns within a plane makes the driver accelerate", async () => {
    const report = await expectStepping(
      square("dt(u) = exp(6*sin(6*x)*sin(6*y))*dxx(u) + dyy(u) + cos(9*x*y)", {
        cells: [28, 28],
        time: { span: [0, 2], steps: 10, scheme: "bdf1" },
      }),
      onSquare(({ x, y }, u) => exp(6 * sin(6 * x) * sin(6 * y)) * u.second(0) + u.second(1) + cos(9 * x * y)),
    );
    expect(report.options.acceleration).toBe("krylov");
  });

  test("Krylov acceleration halves the point smoother's iterations on anisotropy", async () => {
    const iterations = async (acceleration) => {
      const solver = { method: { name: "multigrid", smoother: "point" }, acceleration, maxIterations: 1000 };
      const problem = square("dt(u) = 0.02*dxx(u) + dyy(u) + cos(19*x)", {
        cells: [24, 24],
        time: { span: [0, 100], steps: 1, scheme: "bdf1" },
        solver,
      });
      return (
        await expectStepping(
          problem,
          onSquare(({ x }, u) => 0.02 * u.second(0) + u.second(1) + cos(19 * x)),
        )
      ).iterations;
    };
    expect(2 * (await iterations("krylov"))).toBeLessThan(await iterations("none"));
  });

  test.each([
    ["auto", 0.2, "central", (k) => k],
    ["auto", 0.001, "hybrid", (k, speed, h) => max(k, (speed * h) / 2)],
    ["upwind", 0.2, "upwind", (k, speed, h) => k + (speed * h) / 2],
    ["central", 0.02, "central", (k) => k],
  ])('convection "%s" with diffusivity %f is %s', async (convection, k, reported, diffusivity) => {
    const report = await expectStepping(
      square(`dt(u) + dx(u) - 2*y*dy(u) = ${k}*laplacian(u)`, { space: { convection } }),
      onSquare(
        ({ y, h }, u) =>
          diffusivity(k, 1, h[0]) * u.second(0) +
          diffusivity(k, 2 * y, h[1]) * u.second(1) -
          u.first(0) +
          2 * y * u.first(1),
      ),
    );
    expect(report.convection).toBe(reported);
  });

  test("a front at a high Péclet number does not oscillate", async () => {
    const { data } = (
      await solve({
        equations: "dt(u) + dx(u) = 1e-6*dxx(u)",
        domain: { x: [0, 1] },
        cells: 100,
        boundary: { xmin: "u = 1", xmax: "dn(u) = 0" },
        initial: { u: 0 },
        time: { span: [0, 0.5], steps: 100 },
      })
    ).field("u");
    expect(data.every((value) => value > -1e-6 && value < 1 + 1e-6)).toBe(true);
    expect(data.at(-51)).toBeCloseTo(0.5, 1);
  });

  test("arrays give coefficients and initial values", async () => {
    const rows = (at) => Array.from({ length: 12 }, (_, j) => Array.from({ length: 15 }, (_, i) => at(i / 14, j / 11)));
    const data = {
      k: { data: Float32Array.of(1, 3, 2, 4), shape: [2, 2] },
      start: rows((x, y) => x * x * y),
      heat: rows((x) => sin(9 * x)).flat(),
    };
    await expectStepping(
      square("dt(u) = div(k*grad(u)) + heat*t", { data, initial: { u: "start" } }),
      onSquare((p, u) => u.divergence(p, ({ x, y }) => 1 + 2 * x + y) + sin(9 * p.x) * p.t, {
        initial: ({ x, y }) => x * x * y,
      }),
    );
  });

  test("a source that float32 cannot evaluate is tabulated in float64", () =>
    expectStepping(
      square("dt(u) = laplacian(u) + 30*cos((x + 1e4)*(t + 1))"),
      onSquare(({ x, t }, u) => u.laplacian + 30 * cos((x + 1e4) * (t + 1))),
    ));
});

describe("nonlinear", () => {
  test.each([
    ["trapezoidal", { timeSolver: "march" }],
    ["trapezoidal", { timeSolver: "cyclic-reduction" }],
    ["bdf3", { timeSolver: "cyclic-reduction", start: "constant" }],
    ["bdf2", { acceleration: "krylov", cycle: "F" }],
  ])("two coupled fields by %s with %j", (scheme, solver) =>
    expectStepping(
      square(["dt(u) = 0.1*laplacian(u) - 4*u + u^2*v + 1", "dt(v) = 0.2*laplacian(v) + 3*u - u^2*v"], {
        cells: [9, 8],
        boundary: { all: ["u = 1", "dn(v) = 0"], xmax: ["dn(u) = -u*v", "v = 3 + t"] },
        initial: { u: "1 + x*y", v: 3 },
        time: { span: [0, 1.8], steps: 30, scheme },
        solver,
      }),
      {
        rate: (_, u, v) => [
          0.1 * u.laplacian - 4 * u.value + u.value ** 2 * v.value + 1,
          0.2 * v.laplacian + 3 * u.value - u.value ** 2 * v.value,
        ],
        initial: ({ x, y }) => [1 + x * y, 3],
        side: (name, f) =>
          (name === "xmax"
            ? [{ flux: (_, u, v) => -u * v }, { value: ({ t }) => 3 + t }]
            : [{ value: () => 1 }, noFlux()])[f],
      },
    ),
  );

  test("a diffusivity and a capacity that depend on the field", () =>
    expectStepping(
      square("(1 + u)*dt(u) = div((1 + 4*u^2)*grad(u))"),
      onSquare((p, u) => u.divergence(p, (_, mean) => 1 + 4 * mean ** 2) / (1 + u.value)),
    ));

  test("a diffusivity that jumps and depends on the field", () =>
    expectStepping(
      square("dt(u) = div((1 + u^2)*if(x < 0.37, 1e3, 1)*grad(u)) + 5", {
        time: { span: [0, 0.3], steps: 10, scheme: "bdf2" },
      }),
      onSquare((p, u) => u.divergence(p, ({ x }, mean) => (1 + mean ** 2) * (x < 0.37 ? 1e3 : 1)) + 5),
    ));

  test("a field that does not diffuse needs no condition", () =>
    expectStepping(
      square(["dt(u) = 0.05*laplacian(u) + u - u^3 - w", "dt(w) = 0.3*(u - w) + 1"], {
        initial: { u: "sin(pi*x)*sin(pi*y)", w: "x" },
      }),
      {
        rate: (_, u, w) => [0.05 * u.laplacian + u.value - u.value ** 3 - w.value, 0.3 * (u.value - w.value) + 1],
        initial: ({ x, y }) => [sin(PI * x) * sin(PI * y), x],
        side: (_, f) => (f === 0 ? zero() : undefined),
      },
    ));

  test("eight stiffly coupled fields", () => {
    const fields = [0, 1, 2, 3, 4, 5, 6, 7];
    const next = (f) => (f + 1) % 8;
    const before = (f) => (f + 7) % 8;
    return expectStepping(
      {
        equations: fields.map(
          (f) => `dt(c${f}) = ${0.1 * (f + 1)}*dxx(c${f}) + 50*(c${before(f)} - c${f}) - c${f}*c${next(f)}`,
        ),
        domain: { x: [0, 1] },
        cells: 16,
        boundary: { all: fields.map((f) => `dn(c${f}) = 0`) },
        initial: Object.fromEntries(fields.map((f) => [`c${f}`, `1 + cos(${f}*x)`])),
        time: { span: [0, 1], steps: 20, scheme: "bdf2" },
      },
      {
        rate: (_, ...c) =>
          fields.map(
            (f) =>
              0.1 * (f + 1) * c[f].laplacian + 50 * (c[before(f)].value - c[f].value) - c[f].value * c[next(f)].value,
          ),
        initial: ({ x }) => fields.map((f) => 1 + cos(f * x)),
        side: noFlux,
      },
    );
  });

  test.each(["march", "cyclic-reduction"])("an oscillator without a domain, by %s", (timeSolver) =>
    expectStepping(
      {
        equations: ["x' = v", "v' = (1 - x^2)*v - x"],
        initial: { x: 2, v: 0 },
        time: { span: [0, 8], steps: 160 },
        solver: { timeSolver },
      },
      { rate: (_, x, v) => [v.value, (1 - x.value ** 2) * v.value - x.value], initial: () => [2, 0] },
    ),
  );

  test("windows shrink when Newton fails, and grow back", async () => {
    const ends = [0];
    const problem = {
      equations: "u' = -u + 40*exp(-t^2)*sin(3*u)",
      initial: { u: 0.01 },
      time: { span: [0, 8], steps: 800 },
      solver: { window: 200 },
    };
    const report = await expectStepping(
      problem,
      { rate: ({ t }, u) => -u.value + 40 * exp(-t * t) * sin(3 * u.value), initial: () => 0.01 },
      { onProgress: ({ fraction }) => fraction > ends.at(-1) && ends.push(fraction) },
    );
    const lengths = ends.slice(1).map((end, i) => Math.round(800 * (end - ends[i])));
    expect(report.retries).toBeGreaterThan(0);
    expect(lengths[0]).toBeLessThan(100);
    expect(Math.max(...lengths)).toBeGreaterThan(150);
  });

  test.each([100, 500])("saturating kinetics keep to the root that stepping finds, in %i steps", (steps) =>
    expectStepping(
      { equations: "u' = -u/(0.5 + u)", initial: { u: 10 }, time: { span: [0, 20], steps } },
      { rate: (_, u) => -u.value / (0.5 + u.value), initial: () => 10 },
    ),
  );

  test("so do they under diffusion", () =>
    expectStepping(
      {
        ...rod("u_t = u_xx - 10*u/(0.1 + u)", 20),
        initial: { u: "3 + cos(pi*x)" },
        time: { span: [0, 1], steps: 250 },
      },
      {
        rate: (_, u) => u.laplacian - (10 * u.value) / (0.1 + u.value),
        initial: ({ x }) => 3 + cos(PI * x),
        side: noFlux,
      },
    ));

  test("a front that invades an unstable state keeps its place", () =>
    expectStepping(
      { ...rod("u_t = 1e-4*u_xx + u*(1 - u)", 100), initial: { u: "x < 0.045" }, time: { span: [0, 40], steps: 400 } },
      {
        rate: (_, u) => 1e-4 * u.laplacian + u.value * (1 - u.value),
        initial: ({ x }) => Number(x < 0.045),
        side: noFlux,
      },
    ));

  test("a fractional power takes a field that is zero in places", () =>
    expectStepping(
      {
        ...rod("u_t = div(u^1.5*grad(u))", 60),
        initial: { u: "max(0, 1 - 36*(x - 0.5)^2)" },
        time: { span: [0, 0.05], steps: 40 },
      },
      {
        rate: (p, u) => u.divergence(p, (_, mean) => max(0, mean) ** 1.5),
        initial: ({ x }) => max(0, 1 - 36 * (x - 0.5) ** 2),
        side: noFlux,
      },
    ));

  test("but not one that is negative", async () => {
    const error = await rejection(
      solve({ equations: "u' = -sqrt(u) - 1", initial: { u: 1 }, time: { span: [0, 2], steps: 20 } }),
    );
    expect(error).toMatchObject({ code: "not-finite", message: expect.stringContaining("sqrt(u) is not defined") });
  });

  test("a field that falls towards zero keeps its digits", async () => {
    const solution = await solve({
      equations: ["u' = -u", "v' = log(u)"],
      initial: { u: 1, v: 0 },
      time: { span: [0, 25], steps: 500 },
    });
    expect(solution.sample("v", { t: 25 })).toBeCloseTo(250 * 25 * Math.log(0.975 / 1.025), 2);
  });

  test("is second order in space and time", async () => {
    const errors = [];
    for (const cells of [8, 16, 32]) {
      const { report } = await solve(
        square("dt(u) + dx(u^2/2) = div((1 + u^2)*grad(u)) + f", {
          define: { w: "sin(2*x + y - 3*t)", f: "dt(w) + w*dx(w) - dx((1 + w^2)*dx(w)) - dy((1 + w^2)*dy(w))" },
          cells,
          boundary: { all: "u = w", xmax: "dn(u) + u^3 = dx(w) + w^3" },
          initial: { u: "w" },
          exact: { u: "w" },
          time: { span: [0, 1], steps: cells, grading: 1.3 },
        }),
      );
      errors.push(report.errors.u);
    }
    for (const order of orders(errors)) expect(order).toBeCloseTo(2, 0.4);
  });

  test("blow-up ends in a named failure, with the levels before it", async () => {
    const error = await rejection(
      solve({ equations: "u' = u^2", initial: { u: 1 }, time: { span: [0, 2], steps: 200 } }),
    );
    expect(error.code).toBe("blow-up");
    expect(error.solution.t.at(-1)).toBeGreaterThan(0.95);
    expect(error.solution.sample("u", { t: 0.5 })).toBeCloseTo(2, 3);
  });

  test.each(Array.from({ length: IS_LONG ? 8 : 4 }, (_, seed) => seed))(
    "random reaction-diffusion problem %i equals stepping",
    (seed) => {
      const next = random(100 + seed);
      const [k, a, b] = [10 ** next.between(-2, 0.5), next.between(0, 6), next.between(0.5, 3)];
      const time = {
        span: [0, next.between(0.2, 2)],
        steps: next.whole(20, 50),
        scheme: next.pick(["trapezoidal", "bdf1", "bdf2"]),
      };
      return expectStepping(
        square("dt(u) = k*laplacian(u) + a*u*(1 - b*u^2) + x", {
          define: { k, a, b },
          cells: [next.whole(3, 13), next.whole(3, 13)],
          time,
        }),
        onSquare(({ x }, u) => k * u.laplacian + a * u.value * (1 - b * u.value ** 2) + x),
      );
    },
  );
});

describe("the answer does not depend on", () => {
  const valuesOf = async (problem, name = "u") => Float64Array.from((await solve(problem)).field(name).data);

  test("how the equation is arranged", async () => {
    const plain = await valuesOf(square("dt(u) = (0.01*laplacian(u) - dx(u) + u^2)/(1 + x)"));
    for (const equation of [
      "0 = 3*u_x - 3u^2 + 3(1 + x)*u_t - 0.03*Δu",
      "dxx(u) + dyy(u) + 100*u*u = 100*(dt((1 + x)*u) + dx(u))",
    ]) {
      expect(distance(await valuesOf(square(equation)), plain)).toBeLessThan(1e-5);
    }
  });

  test("the units", async () => {
    const bar = ({ length, duration, ambient, rise }) => ({
      equations: "rho*dt(T) = div(k*(1 + (T - T0)/dT)*grad(T))",
      define: { rho: 2.4e6, k: (2.4e6 * length ** 2) / duration, T0: ambient, dT: rise, L: length },
      domain: { x: [0, length] },
      cells: 50,
      boundary: { xmin: "T = T0 + dT", xmax: "L*dn(T) = T0 - T" },
      initial: { T: "T0" },
      time: { span: [0, duration], steps: 40, scheme: "bdf2" },
    });
    const scaled = await valuesOf(bar({ length: 1, duration: 1, ambient: 0, rise: 1 }), "T");
    const physical = await valuesOf(bar({ length: 2e-8, duration: 3e-12, ambient: 293, rise: 80 }), "T");
    expect(
      distance(
        physical.map((value) => (value - 293) / 80),
        scaled,
      ),
    ).toBeLessThan(1e-5);
  });

  test("the fields' sizes: 1 and 1e-12 each meet the tolerance", () =>
    expectStepping(
      square(["dt(u) = laplacian(u)", "dt(v) = 0.3*laplacian(v) + 1e-12*(1 + u^2)"], {
        boundary: { all: ["u = 0", "v = 0"] },
        initial: { u: "sin(pi*x)*sin(pi*y)", v: 0 },
      }),
      onSquare((_, u, v) => [u.laplacian, 0.3 * v.laplacian + 1e-12 * (1 + u.value ** 2)], {
        initial: ({ x, y }) => [sin(PI * x) * sin(PI * y), 0],
      }),
    ));

  test.each(["0", "1e-9*u^2 - 9e-5"])("an offset of 300 under a small change, with the term %s", async (term) => {
    const problem = (offset, extra) =>
      square(`dt(u) = 0.01*laplacian(u) + 0.002*x + ${extra}`, {
        boundary: { all: `u = ${offset}` },
        initial: { u: offset },
        time: { span: [0, 1], steps: 400 },
        solver: { window: 3 },
      });
    const [small, shifted] = [await valuesOf(problem(0, 0)), await valuesOf(problem(300, term))];
    expect(small.at(-80)).toBeGreaterThan(5e-4);
    // Each step adds less than half of float32's spacing at 300, which is 3e-5.
    expect(small.every((value, i) => abs(shifted[i] - 300 - value) < 1.6e-5)).toBe(true);
  });
});
