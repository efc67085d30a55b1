// A small problem of each kind that docs/methods.md lists.
const time = { span: [0, 0.2], steps: 8 };
const rod = {
  equations: "dt(u) = dxx(u) + 1",
  domain: { x: [0, 1] },
  cells: 8,
  boundary: { all: "u = 0" },
  initial: { u: "sin(pi*x)" },
  time,
};
const plate = { ...rod, equations: "dt(u) = laplacian(u) + 1", domain: { x: [0, 1], y: [0, 1] }, cells: 6 };
const string = { ...rod, equations: "dtt(u) = dxx(u)" };
const reaction = { equations: ["a' = b - 3*a^2", "b' = 3*a^2 - b"], initial: { a: 1, b: 0 }, time };
const chosenSteps = { time: { span: time.span, tolerance: 1e-4 }, output: { times: [0.1] } };
const halves = { cells: 4, subdomains: [{ domain: { x: [0, 0.5] } }, { domain: { x: [0.5, 1] } }] };
const chain = [0, 1, 2, 3].map((i) => [0, 1, 2, 3].map((j) => [2, -1][Math.abs(i - j)] ?? 0));

export const KINDS = {
  Diffusion: plate,
  "Varying coefficients": { ...plate, equations: "dt(u) = div((1 + x*y)*grad(u))" },
  Convection: { ...rod, equations: "dt(u) = dxx(u) - 2*dx(u)" },
  Nonlinear: { ...rod, equations: "dt(u) = dxx(u) - u^3" },
  "Several fields": {
    ...rod,
    equations: ["dt(u) = dxx(u) + v", "dt(v) = dxx(v) - u"],
    boundary: { all: ["u = 0", "v = 0"] },
    initial: { u: "sin(pi*x)", v: 0 },
  },
  "A region": { ...plate, region: "x + y < 1.6", boundary: { all: "u = 0", region: "u = 0" } },
  "An uneven grid": { ...rod, domain: { x: { nodes: [0, 0.1, 0.25, 0.45, 0.7, 1] } }, cells: undefined },
  "Uneven steps": { ...rod, time: { ...time, grading: 1.5 } },
  "A period": { ...rod, equations: "dt(u) = dxx(u) + sin(2*pi*t)", time: { period: 1, steps: 8 } },
  Waves: string,
  "Finite elements": { ...plate, space: { scheme: "elements" } },
  Collocation: { ...rod, cells: 6, space: { scheme: "chebyshev" } },
  Matrices: { equations: "dt(u) + 9*A*u = 1", data: { A: chain }, initial: { u: "i" }, time },
  Delays: { ...rod, equations: "dt(u) = dxx(u) - u[t - 0.05]" },
  Fractional: { ...rod, equations: "dt(u, 0.5) = dxx(u)" },
  "Adaptive steps": { ...rod, ...chosenSteps },
  ODEs: { ...reaction, time: { ...time, scheme: "bdf2" } },
  "ODEs, adaptive": { ...reaction, ...chosenSteps },
  "A constraint": {
    ...rod,
    equations: ["dt(u) = dxx(u) + v", "dxx(v) = u"],
    boundary: { all: ["u = 0", "v = 0"] },
    initial: { u: "sin(pi*x)", v: 0 },
  },
  "Stokes flow": {
    ...plate,
    equations: ["dt(u) = laplacian(u) - dx(p)", "dt(v) = laplacian(v) - dy(p)", "dx(u) + dy(v) = 0"],
    boundary: { all: ["u = 0", "v = 0"], ymax: "u = t*sin(pi*x)" },
    initial: { u: 0, v: 0, p: 0 },
  },
  "Subdomains, heat": { ...rod, ...halves },
  "Subdomains, waves": { ...string, ...halves },
};
