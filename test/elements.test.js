// Finite elements: equality with float64 stepping, order of accuracy, and the factors of Habibi and Mesforush.
import { describe, expect, test } from "vitest";
import { elementReference } from "./support/elements.js";
import { solve } from "./support/gpu.js";
import { longOnly } from "./support/long.js";
import { distance, orders } from "./support/numbers.js";

const { sin, cos, exp } = Math;
const DIMENSIONS = { interval: 1, rectangle: 2, triangle: 2, cube: 3, prism: 3 };

/** A grid of unequal, odd counts. With angles, its cells are square before they are skewed. */
function gridOf(element, angles) {
  const cells = [[13], [7, 5], [4, 3, 3]][DIMENSIONS[element] - 1];
  const ends = [
    [0.2, 1.2],
    [-0.3, angles ? cells[1] / cells[0] - 0.3 : 0.6],
    [0, 0.7],
  ];
  const domain = Object.fromEntries(cells.map((_, a) => ["xyz"[a], ends[a]]));
  return { domain, cells, space: { scheme: "elements", element, angles, convection: "central" } };
}

const lacking = (element) => Object.fromEntries([..."xyz".slice(DIMENSIONS[element])].map((axis) => [axis, 0]));
const padded =
  (compute) =>
  (p, ...rest) =>
    compute({ ...p, y: p.y ?? 0, z: p.z ?? 0 }, ...rest);
const scaled = (factor, vector) => vector.map((part) => factor * part);

async function expectStepping(problem, equations) {
  const solution = await solve(problem);
  expect(solution.report.status).toBe("converged");
  elementReference(problem, equations).forEach((expected, f) => {
    expect(distance(solution.field(solution.fields[f]).data, expected)).toBeLessThan(problem.solver?.tolerance ?? 1e-5);
  });
  return solution.report;
}

/** A varying diffusivity, convection, decay, a source, a moving value on xmin, and a Robin condition elsewhere. */
function plate(element, angles, { time, solver, ...rest } = {}) {
  const k = ({ x, y, z }) => 0.3 + 0.2 * x * x + 0.1 * sin(y + z);
  const problem = {
    ...gridOf(element, angles),
    equations: "dt(u) = div(k*grad(u)) - x*dx(u) - (1 + x)*u + sin(3*x + y - z)*cos(t)",
    define: { k: "0.3 + 0.2*x^2 + 0.1*sin(y + z)" },
    boundary: { all: "k*dn(u) = x + y*t - 2*u", xmin: "u = 1 + sin(3*t + y)" },
    initial: { u: "1 + sin(3*t + y) + (x - 0.2)*cos(z)" },
    time: { span: [0, 0.4], steps: 10, ...time },
    solver,
    ...rest,
  };
  Object.assign(problem.define, lacking(element));
  const value = padded(({ t, y }) => 1 + sin(3 * t + y));
  return [
    problem,
    {
      flux: padded((p, _, [gradient]) => [scaled(k(p), gradient)]),
      drift: ({ x }, _, [[slope]]) => [-x * slope],
      reaction: padded(({ t, x, y, z }, [u]) => [-(1 + x) * u + sin(3 * x + y - z) * cos(t)]),
      initial: padded((p) => [value(p) + (p.x - 0.2) * cos(p.z)]),
      side: (name) => (name === "xmin" ? { value } : { flux: padded(({ t, x, y }, [u]) => x + y * t - 2 * u) }),
    },
  ];
}

describe("equality with float64 stepping", () => {
  test.each([
    ["interval"],
    ["rectangle"],
    ["triangle"],
    ["triangle", [50, 70]],
    ["cube"],
    ["prism", [50, 70]],
    ...longOnly([["prism"], ["triangle", [35, 110]]]),
  ])("%s %j", (element, angles) => expectStepping(...plate(element, angles)));
});
