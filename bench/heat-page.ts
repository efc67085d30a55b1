// The least that a page can do. The benchmark bundles it, to weigh what solving takes.
import { solve } from "waverelax";

const solution = await solve({
  equations: ["dt(u) = laplacian(u)"],
  domain: { x: [0, 1], y: [0, 1] },
  cells: [64, 64],
  boundary: { all: "u = 0" },
  initial: { u: "sin(pi*x)*sin(pi*y)" },
  time: { span: [0, 0.1], steps: 64 },
});
document.title = String(solution.sample("u", { t: 0.1, x: 0.5, y: 0.5 }));
