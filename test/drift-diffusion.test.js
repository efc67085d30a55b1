import { describe, expect, test } from "vitest";
import { currentError, DRAIN, GATE, pulsed, steppedMosfet } from "../reproduce/problems/mosfet.ts";
import { devices } from "../reproduce/tables/devices.ts";
import { apply } from "../src/expression/simplify.ts";
import { variable } from "../src/expression/tree.ts";
import { loadProblem } from "../src/node/index.ts";
import { evenNodes, stepGrid } from "./support/dae-stepper.js";
import { device, rejection, solve } from "./support/gpu.js";
import { IS_LONG, longOnly, longTest } from "./support/long.js";
import { distance, orders, random } from "./support/numbers.js";
import { evaluateOnGpu } from "./support/on-gpu.js";
import { testTables } from "./support/tables.js";

const bernoulli = (x) => (x === 0 ? 1 : x / Math.expm1(x));

test("Bernoulli's function and its slope keep their digits on the GPU", async () => {
  const next = random(10);
  const xs = [0, 1, -1, 200, ...Array.from({ length: 124 }, () => next.pick([-1, 1]) * 10 ** next.between(-6, 1.8))];
  const points = xs.map((x) => ({ x: Math.fround(x) }));
  const trees = ["bernoulli", "bernoulliSlope"].map((name) => apply(name, variable("x")));
  const [values, slopes] = await evaluateOnGpu(device, trees, points);
  points.forEach(({ x }, i) => {
    const slope = (bernoulli(x + 1e-5) - bernoulli(x - 1e-5)) / 2e-5;
    expect(Math.abs(values[i] - bernoulli(x))).toBeLessThan(1e-6 * bernoulli(x) + 1e-37);
    expect(Math.abs(slopes[i] - slope)).toBeLessThan(2e-6 * Math.abs(slope) + 1e-37);
  });
});

describe("a MOSFET", () => {
  const stepped = (solution, pulses) => steppedMosfet(solution, pulses, IS_LONG);

  // At steps 0, 8, 16, 32 and 64, from a float64 calculation in another language.
  test.each([
    [DRAIN, [0.0153247, 0.0487058, 0.0346573, 0.0035704, 0.0152051]],
    ...longOnly([[GATE, [0.0153247, -0.0329631, -0.0149373, 0.0490361, 0.0157426]]]),
  ])("with %j it gives the currents and fields of stepping", async (pulses, currents) => {
    const solution = await solve(pulsed(pulses));
    const { report, integrals } = solution;
    expect(report).toMatchObject({ status: "converged", method: "convolution-sor", windows: 1 });
    expect(report.options).toMatchObject({ blocks: "lines along y", radius: expect.closeTo(0.984121, 5) });
    const sampled = [0, 8, 16, 32, 64].map((n) => integrals.drain[n]);
    expect(currentError(sampled, currents)).toBeLessThan(1e-4);
    const expected = stepped(solution, pulses);
    expect(currentError(integrals.drain, expected.drain)).toBeLessThan(2e-4);
    solution.fields.forEach((name, f) =>
      expect(distance(solution.field(name).data, expected.fields[f])).toBeLessThan(1e-5),
    );
    // In the steady state, what enters leaves.
    expect(integrals.drain[0] + integrals.source[0] + integrals.substrate[0]).toBeCloseTo(0, 4);
  });

  testTables(devices);

  longTest("a pulse that turns it off needs shorter windows", async () => {
    const pulses = { drainPulse: 0, gatePulse: -100 };
    const solution = await solve(pulsed(pulses));
    expect(solution.report.windows).toBeGreaterThan(1);
    expect(distance(solution.field("n").data, stepped(solution, pulses).fields[0])).toBeLessThan(1e-5);
  });

  longTest("refinement reaches 1e-9", async () => {
    const solution = await solve(pulsed(DRAIN, { solver: { tolerance: 1e-9 } }));
    expect(distance(solution.field("u").data, stepped(solution, DRAIN).fields[2])).toBeLessThan(1e-9);
  });
});

describe("a diode", async () => {
  const example = await loadProblem("examples/diode.json");

  test("it follows Shockley's law, and its current reverses when it is switched off", async () => {
    const { integrals, report } = await solve(example);
    expect(report).toMatchObject({ status: "converged", options: { blocks: "lines along x" } });
    expect(Math.min(...integrals.current)).toBeLessThan(-integrals.current[0]);
    expect(Math.abs(integrals.current.at(-1))).toBeLessThan(1e-3 * integrals.current[0]);

    const [forward, time] = [20, { ...example.time, span: [0, 1], steps: 1 }];
    const low = await solve({ ...example, define: { ...example.define, forward }, time, solver: { tolerance: 1e-9 } });
    const depleted = Math.sqrt(1.6835e-3 * (2 * Math.log(1 / 1.45e-6) - forward));
    const shockley = ((0.0035 + 0.0012) * 1.45e-6 ** 2 * Math.exp(forward)) / (1 - depleted);
    expect(low.integrals.current[0] / shockley).toBeCloseTo(1, 1);
  });

  longTest("it gives the same in centimetres and seconds", async () => {
    const scaled = await solve(example);
    const physical = await solve({
      ...example,
      define: {
        ...example.define,
        ...{ eps: 1.6835e5, ni: 1.45e10, Jn: "35*sg(n, -u)", Jp: "12*sg(p, u)", u0: "sign(doping)*log(1e16/ni)" },
        doping: "if(x < 1e-6, -1e16, 1e16)",
        V: "forward - (forward + reverse)*sin(pi/2*min(t/400e-12, 1))^2",
      },
      domain: { x: [-1e-4, 1e-4] },
      time: { ...example.time, span: [0, 600e-12] },
    });
    const densities = scaled.field("n").data.map((value) => 1e16 * value);
    expect(distance(physical.field("n").data, densities)).toBeLessThan(2e-5);
  });

  longTest("it takes chosen steps", async () => {
    const fine = await solve({ ...example, time: { ...example.time, steps: 600 } });
    const time = { span: example.time.span, startup: "steady", tolerance: 1e-3 };
    const chosen = await solve({ ...example, time, output: { ...example.output, times: [150] } });
    expect(chosen.integrals.current[1] / fine.integrals.current[150]).toBeCloseTo(1, 1);
  });
});

describe("a density in a given potential", () => {
  const well = (potential, more) => ({
    equations: ["dt(c) = div(J)"],
    define: { V: potential, J: "0.1*sg(c, V)" },
    domain: { x: [0, 1] },
    cells: 16,
    boundary: { all: "normal(J) = 0" },
    initial: { c: 1 },
    time: { span: [0, 60], steps: 24, scheme: "bdf1" },
    output: { integrals: { total: "c" } },
    ...more,
  });

  longTest("it keeps its integral, and ends as Boltzmann's distribution, even across a jump", async () => {
    const { field, integrals } = await solve(well("40*(x - 0.5)^2 + if(x > 0.6, 1, 0)"));
    const last = field("c").data.subarray(-17);
    const boltzmann = evenNodes(16).map((x) => last[8] * Math.exp(-40 * (x - 0.5) ** 2 - Number(x > 0.6)));
    expect(distance(last, boltzmann)).toBeLessThan(2e-5);
    for (const total of integrals.total) expect(total).toBeCloseTo(1, 4);
  });

  longTest("a boundary layer thinner than a cell is exact at the nodes", async () => {
    const { field } = await solve(well("-50*x", { boundary: { xmin: "c = 0", xmax: "c = 1" } }));
    const layer = evenNodes(16).map((x) => Math.expm1(50 * x) / Math.expm1(50));
    expect(distance(field("c").data.subarray(-17), layer)).toBeLessThan(1e-5);
  });

  longTest("a potential that moves, and holds another field, gives the levels of stepping", async () => {
    const time = { span: [0, 1], steps: 8 };
    const potential = (t, at, x, i) => 5 * (x + i / 16) * t + at(1, i) ** 2;
    const inflow = (t, at, x, i) => {
      const rise = potential(t, at, x, i) - potential(t, at, x, 0);
      return 25.6 * (at(0, i) * bernoulli(-rise) - at(0) * bernoulli(rise));
    };
    const [expected] = stepGrid({
      ...time,
      xs: evenNodes(16),
      masses: [1, 1],
      rates: (t, at, x) => [inflow(t, at, x, -1) + inflow(t, at, x, 1), at(0) - at(1)],
      sides: () => [1, 0],
      initial: () => [1, 0],
    });
    const more = { equations: ["dt(c) = div(J)", "dt(w) = c - w"], boundary: { all: ["c = 1", "w = 0"] } };
    for (const method of ["auto", "multigrid"]) {
      const problem = well("5*x*t + w^2", { ...more, initial: { c: 1, w: 0 }, time: { ...time, scheme: "bdf2" } });
      expect(distance((await solve({ ...problem, solver: { method } })).field("c").data, expected)).toBeLessThan(1e-5);
    }
  });

  longTest("it is second order in 2D, with either kind of flux and a tilted periodic axis", async () => {
    const problem = (cells) =>
      well("3*x + sin(2*y)", {
        equations: ["dt(c) = div(sg(c, V)) + dt(w) - laplacian(w) - dx(w*dx(V)) - dy(w*dy(V))"],
        define: { V: "3*x + sin(2*y)", w: "(1 + t)*(2 + sin(2*pi*x))*exp(y)" },
        domain: { x: [0, 1], y: [0, 1] },
        cells,
        boundary: { x: "periodic", ymin: "dn(c) = -dy(w)", ymax: "normal(sg(c, V)) = dy(w) + w*dy(V)" },
        initial: { c: "w" },
        exact: { c: "w" },
        time: { span: [0, 0.2], steps: 4 },
      });
    const errors = [(await solve(problem(16))).report.errors.c, (await solve(problem(32))).report.errors.c];
    expect(orders(errors)[0]).toBeCloseTo(2, 1);
  });

  test.each([
    [{ space: { scheme: "elements" } }, "equations[0]", '"differences"'],
    [{ space: { scheme: "chebyshev" } }, "equations[0]", '"differences"'],
    [{ solver: { method: "fft" } }, "solver.method", "sg()"],
    [{ region: "x < 0.8", boundary: { all: "c = 0" } }, "equations[0]", "region"],
    [{ equations: ["dt(c) = J"] }, "equations[0]", "only in div"],
    [{ equations: ["dt(c) = dx(div(J))"] }, "equations[0]", "cannot be differentiated"],
    [{ equations: ["dt(c) = div(sg(c, c))"] }, "equations[0]", "other fields"],
    [{ equations: ["dt(c) = div(sg(2*c, x))"] }, "equations[0]", "a field and a potential"],
    [{ boundary: { all: "J = 0" } }, "boundary.all", "normal("],
    [{ boundary: { all: "normal(J) = dn(c)" } }, "boundary.all", "no other flux"],
  ])("%j is refused", async (more, place, words) => {
    const error = await rejection(solve(well("x^2", { ...more, output: {} })));
    expect(error.message).toContain(words);
    expect(error.place).toBe(place);
  });
});
