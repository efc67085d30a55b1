// A whole solve in a new browser, shaders and readback included, beside stepping with SciPy's sparse LU.
import { spawnSync } from "node:child_process";

const [CELLS, STEPS] = [512, 128];
const PYTHONS = ["/usr/bin/python3", "python3", "python"];

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Runs in the page. */
async function solveTwice(cells) {
  const { CASES, problemOf } = await import("/bench/cases.ts");
  const { solve } = await import("/src/index.ts");
  const { onDevice, secondsOf } = await import("/bench/timing.ts");
  const problem = { ...problemOf({ ...CASES[0], cells }), solver: { tolerance: "discretization" } };
  let solution;
  const began = performance.now();
  return onDevice(async (device) => {
    solution = await solve(problem, { device });
    const first = (performance.now() - began) / 1000;
    const again = await secondsOf(() => solve(problem, { device }));
    const diagonal = [...solution.axes.x.slice(1, -1)].map((x) => solution.sample("u", { t: 0.5, x, y: x }));
    return { first, again, diagonal, report: solution.report };
  });
}

/** Gives a sheet, which is empty if SciPy is not installed. */
export async function compareWithScipy(startBrowser, rounds) {
  const python = PYTHONS.find((command) => spawnSync(command, ["-c", "import scipy"]).status === 0);
  if (!python)
    return { title: "No SciPy (on Debian: apt-get install python3-scipy)", adapter: "this machine", rows: [[""]] };
  const runs = [];
  while (runs.length < rounds) {
    const chromium = await startBrowser();
    const ours = await (await chromium.open("/blank")).evaluate(solveTwice, CELLS).finally(() => chromium.close());
    const { stdout, stderr, status } = spawnSync(python, ["bench/sparse_lu.py", CELLS, STEPS], { encoding: "utf8" });
    if (status !== 0) throw new Error(`SciPy failed: ${stderr}`);
    const theirs = JSON.parse(stdout);
    runs.push({ ours, theirs, total: theirs.seconds.setup + theirs.seconds.solve });
  }
  const [{ ours, theirs }] = runs;
  const gap = Math.max(...ours.diagonal.map((value, i) => Math.abs(value - theirs.diagonal[i])));
  if (!(gap <= ours.report.tolerance)) throw new Error(`waverelax is ${gap} from SciPy`);
  const row = (name, secondsOf) => [
    name,
    `${median(runs.map(secondsOf)).toFixed(1)} s`,
    median(runs.map((run) => secondsOf(run) / run.total)).toFixed(2),
  ];
  return {
    title: `Heat on ${CELLS}² cells with set-up, to the tolerance "discretization"; the two are ${gap.toExponential(0)} apart`,
    adapter: ours.report.adapter.name,
    rows: [
      ["", "time", "over SciPy"],
      row("waverelax, with a new device", (run) => run.ours.first),
      row("waverelax, shaders compiled", (run) => run.ours.again),
      row(`SciPy ${theirs.version}, sparse LU`, (run) => run.total),
      row("    of which factorising", (run) => run.theirs.seconds.setup),
    ],
  };
}
