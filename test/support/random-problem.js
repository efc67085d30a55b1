// Seeded problems, each as a problem object and as code for the reference.
import { random } from "./numbers.js";

const { sin, cos, abs, PI } = Math;
const AXES = ["x", "y", "z"];

const DIFFUSIONS = {
  plain: (axes, k) => [
    axes.map((axis, a) => `k${a}*d${axis}${axis}(u)`).join(" + "),
    (_, u) => axes.reduce((total, __, a) => total + k[a] * u.second(a), 0),
  ],
  unsteady: (_, k) => [
    "(1 + 0.9*sin(3*t + x))*k0*laplacian(u)",
    (p, u) => (1 + 0.9 * sin(3 * p.t + p.x)) * k[0] * u.laplacian,
  ],
  jumping: (_, k, jump) => [
    "k0*div(if(abs(x - 0.5) < 0.2137, jump, 1)*grad(u))",
    (p, u) => k[0] * u.divergence(p, ({ x }) => (abs(x - 0.5) < 0.2137 ? jump : 1)),
  ],
  nonlinear: (_, k, __, level) => [
    "k0*div((1 + (u - level)^2/2)*grad(u))",
    (p, u) => k[0] * u.divergence(p, (___, value) => 1 + (value - level) ** 2 / 2),
  ],
};

export function randomProblem(seed) {
  const next = random(seed);
  const axes = AXES.slice(0, next.pick([1, 1, 2, 2, 2, 3]));
  const cells = axes.map(() => next.whole(2, [150, 18, 6][axes.length - 1]));
  const scale = 10 ** next.between(-3, 2);
  const k = AXES.map((_, a) => scale * 10 ** (a > 0 ? next.pick([0, 0, next.between(-3, 3)]) : 0));
  const [level, jump, pace] = [next.pick([0, 0, 1, -5]), next.pick([0.5, 3, 100]), next.between(0, 15)];
  const growth = next.pick([0, next.between(-20, 0), next.between(0, 5)]);
  const cubic = next.pick([0, 0, next.between(0, 5)]);
  const coupling = next.pick([0, 0, 0, next.between(-4, 4)]);
  const isRough = next() < 0.3;
  const form = next.pick(["plain", "plain", "unsteady", "jumping", ...(isRough ? [] : ["nonlinear"])]);
  const [diffusionText, diffusion] = DIFFUSIONS[form](axes, k, jump, level);
  const kinds = [
    ["u = level + sin(pace*t + x)", { value: (p) => level + sin(pace * p.t + p.x) }],
    ["u = level + sin(pace*t + x)", { value: (p) => level + sin(pace * p.t + p.x) }],
    ["dn(u) = 0", { flux: () => 0 }],
    // With a diffusivity that varies, the ghost node of the reference is another discretisation.
    ...(form === "nonlinear" ? [] : [["dn(u) = 3*(level - u)", { flux: (_, u) => 3 * (level - u) }]]),
  ];
  const sides = Object.fromEntries(
    axes.flatMap((axis) => {
      const isPeriodic = next() < 0.2;
      return ["min", "max"].map((end) => [axis + end, isPeriodic ? ["periodic", "periodic"] : next.pick(kinds)]);
    }),
  );
  const span = 10 ** next.between(-2, 0.5);
  const problem = {
    equations: [
      `dt(u) = ${diffusionText} + growth*(u - level) + cos(pace*t)*sin(2*pi*x)` +
        (cubic ? " - cubic*(u - level)^3" : "") +
        (coupling ? " + coupling*v" : ""),
      ...(coupling ? ["dt(v) = u - level - v"] : []),
    ],
    define: { k0: k[0], k1: k[1], k2: k[2], level, jump, pace, growth, cubic, coupling },
    domain: Object.fromEntries(axes.map((axis) => [axis, [0, 1]])),
    cells,
    boundary: Object.fromEntries(Object.entries(sides).map(([name, [text]]) => [name, text])),
    initial: { u: `level + ${isRough ? "if(x < 0.413, 1, 0)" : "cos(2*pi*x)"}`, ...(coupling && { v: "sin(2*pi*x)" }) },
    time: {
      span: [0, span],
      // A step must not be so long that its equation is singular.
      steps: next.whole(1, 70) + Math.floor(2 * span * (Math.max(0, growth) + abs(coupling))),
      scheme: next.pick(["trapezoidal", "trapezoidal", "trapezoidal", "bdf1", "bdf2", "bdf2", "bdf3", "bdf5", "bdf6"]),
    },
    solver: {
      tolerance: next.pick([1e-3, 1e-5, 1e-5, 1e-6, 1e-9]),
      ...(next() < 0.4 && { window: next.whole(1, 20) }),
    },
  };
  const equations = {
    rate: (p, u, v) => [
      diffusion(p, u) +
        growth * (u.value - level) +
        cos(pace * p.t) * sin(2 * PI * p.x) -
        cubic * (u.value - level) ** 3 +
        coupling * (v?.value ?? 0),
      u.value - level - (v?.value ?? 0),
    ],
    initial: ({ x }) => [level + (isRough ? Number(x < 0.413) : cos(2 * PI * x)), sin(2 * PI * x)],
    side: (name, field) => (field === 0 ? sides[name][1] : undefined),
  };
  return { problem, equations };
}
