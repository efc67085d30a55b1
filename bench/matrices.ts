// How the cost of a system given by matrices grows with its size.
import { createSolver, type Problem } from "../src/index.js";
import { median, milliseconds, onDevice, pass, race, type Sheet } from "./timing.js";

const SIDES = [100, 316, 1000];
const STEPS = 8;

/** Heat on a square lattice of conductances that vary, as a matrix. A step lasts 16 times a link's own time. */
function lattice(side: number): Problem {
  const count = side * side;
  const [indptr, indices, data] = [new Uint32Array(count + 1), new Uint32Array(5 * count), new Float64Array(5 * count)];
  for (let row = 0, end = 0; row < count; indptr[++row] = end) {
    const x = row % side;
    let diagonal = 0;
    for (const other of [row - side, x > 0 ? row - 1 : -1, x < side - 1 ? row + 1 : -1, row + side]) {
      if (other < 0 || other >= count) continue;
      const conductance = 1 + 0.5 * Math.sin(row + other);
      [indices[end], data[end++]] = [other, -conductance];
      diagonal += conductance;
    }
    [indices[end], data[end++]] = [row, diagonal];
  }
  const entries = indptr[count];
  return {
    equations: ["dt(u) + A*u = 0"],
    data: { A: { indptr, indices: indices.subarray(0, entries), data: data.subarray(0, entries) } },
    initial: { u: `sin(0.1*mod(i, ${side}))*cos(0.07*floor(i/${side}))` },
    time: { span: [0, 16 * STEPS], steps: STEPS },
  };
}

export function compareMatrices(rounds: number): Promise<Sheet[]> {
  return onDevice(async (device) => {
    const rows = [["unknowns", "entries", "set-up", "solve", "iterations", "µs an entry, in all", "MB"]];
    let adapter = "";
    for (const side of SIDES) {
      const solver = await createSolver(lattice(side), { device });
      const times = await race([() => pass(solver)], side < 1000 ? rounds : 1);
      const { report } = solver;
      solver.dispose();
      if (report.status !== "converged") throw new Error(`The lattice of ${side}² ended as "${report.status}"`);
      const [entries, setup, solve] = [5 * side * side - 4 * side, report.seconds.setup, median(times.flat())];
      rows.push([
        ...[side * side, entries].map(String),
        ...[setup, solve].map(milliseconds),
        String(report.iterations),
        ((1e6 * (setup + solve)) / entries).toFixed(1),
        (report.gpuBytes / 1e6).toFixed(0),
      ]);
      adapter = report.adapter.name;
    }
    return [{ title: `A sparse system on ${STEPS} steps, at default limits`, adapter, rows }];
  });
}
