// Where the time of a pass goes, by kernel, and what the pass asks of a device.
import { createSolver } from "../src/index.js";
import { CASES, problemOf, type Case } from "./cases.js";
import { profile, timingDevice, type Profile, type TimedDispatch } from "./profiler.js";
import { median, pass, secondsOf, type Sheet } from "./timing.js";

const PROFILED = ["heat 64²", "heat 256²", "heat 512²", "layer 256²", "nonlinear 64²"];
/** A dispatch of no more workgroups takes about the same time whatever it does. */
const TINY = 4;

/** The first pattern that fits a shader's label names its row. */
const KINDS: Record<string, RegExp> = {
  "sweeps and time solves": /^(march|cyclic)/,
  residuals: /^residual/,
  restriction: /restrict|copy|subtract/,
  interpolation: /^transfer/,
  transforms: /^(butterflies|matrix|add scaled)/,
  "sources and given values": /^(evaluate|hold|carry)/,
  "norms and checks": /./,
};
const TINY_KIND = `dispatches of up to ${TINY} workgroups`;

const kindOf = ({ kernel, workgroups }: TimedDispatch): string | undefined =>
  workgroups <= TINY ? TINY_KIND : Object.keys(KINDS).find((kind) => KINDS[kind].test(kernel));

export async function profileCases(rounds: number): Promise<Sheet[]> {
  const device = await timingDevice();
  if (!device) return [{ title: "No profile: there are no timestamps", adapter: "this adapter", rows: [[""]] }];
  try {
    const kinds = [...Object.keys(KINDS), TINY_KIND];
    const rows = ["", ...kinds, "all kernels", "the pass", "dispatches; submissions; readbacks"].map((name) => [name]);
    let adapter = "";
    for (const each of CASES.filter(({ name }) => PROFILED.includes(name))) {
      const { profiles, seconds, ...rest } = await profilesOf(device, each, rounds);
      const spentOn = (kind?: string): number =>
        median(
          profiles.map(({ dispatches }) =>
            dispatches.reduce((total, own) => total + (!kind || kindOf(own) === kind ? own.seconds : 0), 0),
          ),
        );
      const [{ dispatches, submissions, readbacks }] = profiles;
      const times = [...kinds.map(spentOn), spentOn(), seconds].map((time) => (1000 * time).toFixed(0));
      [each.name, ...times, `${dispatches.length}; ${submissions}; ${readbacks}`].forEach((cell, i) =>
        rows[i].push(cell),
      );
      adapter = rest.adapter;
    }
    return [{ title: "Milliseconds of one pass, by kind of kernel", adapter, rows }];
  } finally {
    device.destroy();
  }
}

/** The pass is timed by itself, since timestamps slow it. */
async function profilesOf(
  device: GPUDevice,
  each: Case,
  rounds: number,
): Promise<{ profiles: Profile[]; seconds: number; adapter: string }> {
  const solver = await createSolver(problemOf(each), { device });
  const [profiles, times]: [Profile[], number[]] = [[], []];
  await pass(solver);
  while (profiles.length < rounds) {
    profiles.push(await profile(device, () => pass(solver)));
    times.push(await secondsOf(() => pass(solver)));
  }
  solver.dispose();
  return { profiles, seconds: median(times), adapter: solver.report.adapter.name };
}
