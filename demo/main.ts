import { createSolver, type Problem, type Solver } from "../src/index.js";
import { parseProblem } from "../src/io/index.js";
import { HeatMap } from "./heat-map.js";

const LEVELS_PER_SECOND = 30;

const byId = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T;
const chooser = byId<HTMLSelectElement>("example");
const slider = byId<HTMLInputElement>("level");
const playButton = byId<HTMLButtonElement>("play");
const status = byId("status");

const files = import.meta.glob<string>("../examples/*.json", { query: "?raw", import: "default", eager: true });
const examples = new Map(
  Object.entries(files)
    .map(([path, text]): [string, Problem] => [path.replace(/^.*\/|\.json$/g, ""), parseProblem(text)])
    .filter(([, { domain }]) => domain?.y && !domain.z),
);

interface Showing {
  readonly solver: Solver;
  readonly map: HeatMap;
  least: number;
  most: number;
}

let showing: Showing | undefined;
let cancel = new AbortController();
let isPlaying = true;

function draw(): void {
  if (!showing || showing.least > showing.most) return;
  showing.map.draw(slider.valueAsNumber, showing.least, showing.most);
  byId("time").textContent = `t = ${Number(showing.solver.t[slider.valueAsNumber].toPrecision(4))}`;
}

async function show(problem: Problem): Promise<void> {
  cancel.abort();
  const { signal } = (cancel = new AbortController());
  showing?.map.dispose();
  showing?.solver.dispose();
  showing = undefined;
  slider.max = "0";
  byId("equations").textContent = [problem.equations].flat().join("\n");
  status.textContent = "Compiling…";
  try {
    const solver = await createSolver(problem, {
      signal,
      onProgress: ({ fraction }) => (status.textContent = `Solving: ${Math.floor(100 * fraction)}%`),
    });
    if (signal.aborted) return solver.dispose();
    const size = [solver.axes.x?.length ?? 0, solver.axes.y?.length ?? 0] as const;
    const current = (showing = {
      solver,
      map: new HeatMap(solver.device, byId("picture"), size, solver.t.length),
      least: Infinity,
      most: -Infinity,
    });
    const [field] = solver.fields;
    let levels = 0;
    for await (const window of solver.windows()) {
      window.copyTo(field, current.map.values, 4 * levels * size[0] * size[1]);
      // One readback per window, for the colour scale. Frames need none.
      for (const value of (await window.read(field)).data) {
        if (value < current.least) current.least = value;
        if (value > current.most) current.most = value;
      }
      levels += window.t.length;
      slider.max = String(levels - 1);
      draw();
    }
    const { iterations, seconds, adapter } = solver.report;
    status.textContent =
      `Converged in ${iterations} iterations and ${seconds.solve.toFixed(2)} s on ${adapter.name}. ` +
      `${field} runs from ${current.least.toPrecision(3)} (dark) to ${current.most.toPrecision(3)} (light).`;
  } catch (error) {
    if (!signal.aborted) status.textContent = error instanceof Error ? error.message : String(error);
  }
}

function setPlaying(plays: boolean): void {
  isPlaying = plays;
  playButton.textContent = plays ? "Pause" : "Play";
}

let lastFrame = 0;
function animate(now: number): void {
  requestAnimationFrame(animate);
  if (!isPlaying || now - lastFrame < 1000 / LEVELS_PER_SECOND) return;
  lastFrame = now;
  slider.valueAsNumber = (slider.valueAsNumber + 1) % (Number(slider.max) + 1);
  draw();
}

const showChosen = (): void => void show(examples.get(chooser.value) as Problem);
chooser.append(...[...examples].map(([name, { title }]) => new Option(title ?? name, name, false, name === "heat")));
chooser.addEventListener("change", showChosen);
playButton.addEventListener("click", () => setPlaying(!isPlaying));
slider.addEventListener("input", () => {
  setPlaying(false);
  draw();
});
setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
requestAnimationFrame(animate);
showChosen();
