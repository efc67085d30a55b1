// Times waverelax beside the baselines. It runs in a page.
import { createSolver, solve, type Problem, type Report } from "../src/index.js";
import { problemOf, STEPS, TOLERANCE, type Case } from "./cases.js";
import { ExplicitStepper } from "./explicit.js";
import { Stepper, type Weighting } from "./stepping.js";
import { distance, median, onDevice, pass, secondsOf } from "./timing.js";
import { Triad } from "./triad.js";

const EXPLICIT_SLICE = 500;
const REFERENCE_CYCLES = 10;
const TIMED_CYCLES = 3;
const BYTES_PER_POINT = 50;

export interface Comparison {
  name: string;
  adapter: Report["adapter"];
  /** Errors are distances from converged stepping, relative to the solution's range. */
  waverelax: {
    seconds: number;
    secondsWithSetUpAndReadback: number;
    iterations: number;
    error: number;
    cycleSeconds: number;
  };
  stepping: { seconds: number; cyclesPerStep: number; weighting: Weighting; error: number; dispatches: number };
  explicit?: { scaledSeconds: number; steps: number; timedSteps: number };
  triadBytesPerSecond: number;
  /** Medians of the ratios within each round. */
  ratios: { overStepping: number; overExplicit?: number; cycleShareOfTriad: number };
}

type Tuned = Comparison["stepping"] & { stepper: Stepper };

/** The quickest stepping that meets the tolerance, and the converged solution. */
async function tuneStepping(device: GPUDevice, problem: Case): Promise<{ best: Tuned; reference: Float32Array }> {
  let reference: Float32Array | undefined;
  const candidates: Tuned[] = [];
  for (const weighting of ["full", "half"] as const) {
    const stepper = new Stepper(device, problem, weighting);
    if (!reference) await stepper.run(REFERENCE_CYCLES);
    reference ??= await stepper.read();
    for (let cyclesPerStep = 1; cyclesPerStep < REFERENCE_CYCLES; cyclesPerStep++) {
      await stepper.run(cyclesPerStep);
      const error = distance(await stepper.read(), reference);
      if (!(error <= TOLERANCE)) continue;
      const seconds = Math.min(
        await secondsOf(() => stepper.run(cyclesPerStep)),
        await secondsOf(() => stepper.run(cyclesPerStep)),
      );
      const dispatches = stepper.work(cyclesPerStep).flat().length;
      candidates.push({ stepper, seconds, cyclesPerStep, weighting, error, dispatches });
      break;
    }
    if (candidates.at(-1)?.stepper !== stepper) stepper.dispose();
  }
  const [best, ...others] = candidates.sort((a, b) => a.seconds - b.seconds);
  if (!best || !reference) throw new Error(`${problem.name}: stepping does not reach the tolerance`);
  for (const { stepper } of others) stepper.dispose();
  return { best, reference };
}

/** Hears how many rounds are done, and may throw to stop. */
type Listener = (done: number) => Promise<void>;

/** On a device of its own. */
export function compare(problem: Case, rounds: number, onRound?: Listener): Promise<Comparison> {
  return onDevice((device) => compareOn(device, problem, rounds, onRound));
}

/** Each round times every contender once, so that a slow moment of the machine hits them alike. */
async function compareOn(device: GPUDevice, problem: Case, rounds: number, onRound?: Listener): Promise<Comparison> {
  const typed = problemOf(problem);
  const { best, reference } = await tuneStepping(device, problem);
  const { stepper, ...stepping } = best;
  const solution = await solve(typed, { device });
  const error = distance(solution.field("u").data, reference);
  if (!(error <= TOLERANCE)) throw new Error(`${problem.name}: waverelax is ${error} from stepping`);

  const withCycles = (iterations: number): Problem => ({
    ...typed,
    solver: { iterations, start: "constant", cycle: "V" },
  });
  const [solver, idle, cycling] = await Promise.all(
    [typed, withCycles(0), withCycles(TIMED_CYCLES)].map((each) => createSolver(each, { device })),
  );
  const explicit =
    problem.conductivity || problem.reaction || problem.hasLayer ? undefined : new ExplicitStepper(device, problem);
  const triad = new Triad(device);
  const round = async (): Promise<Record<"ours" | "stepping" | "whole" | "cycle" | "triad" | "explicit", number>> => ({
    ours: await secondsOf(() => pass(solver)),
    stepping: await secondsOf(() => stepper.run(stepping.cyclesPerStep)),
    whole: await secondsOf(() => solve(typed, { device })),
    cycle: (-(await secondsOf(() => pass(idle))) + (await secondsOf(() => pass(cycling)))) / TIMED_CYCLES,
    triad: triad.bytes / (await secondsOf(() => triad.run())),
    explicit: explicit
      ? ((await secondsOf(() => explicit.run(EXPLICIT_SLICE))) * explicit.stepsForSpan) / EXPLICIT_SLICE
      : NaN,
  });
  await round();
  const times: Awaited<ReturnType<typeof round>>[] = [];
  while (times.length < rounds) {
    await onRound?.(times.length);
    times.push(await round());
  }
  for (const contender of [solver, idle, cycling, stepper, explicit, triad]) contender?.dispose();

  const typical = (value: (time: (typeof times)[number]) => number): number => median(times.map(value));
  const cycleBytes = BYTES_PER_POINT * STEPS * problem.cells ** problem.dimensions;
  return {
    name: problem.name,
    adapter: solution.report.adapter,
    waverelax: {
      seconds: typical((time) => time.ours),
      secondsWithSetUpAndReadback: typical((time) => time.whole),
      iterations: solution.report.iterations,
      error,
      cycleSeconds: typical((time) => time.cycle),
    },
    stepping: { ...stepping, seconds: typical((time) => time.stepping) },
    explicit: explicit && {
      scaledSeconds: typical((time) => time.explicit),
      steps: explicit.stepsForSpan,
      timedSteps: EXPLICIT_SLICE,
    },
    triadBytesPerSecond: typical((time) => time.triad),
    ratios: {
      overStepping: typical((time) => time.stepping / time.ours),
      overExplicit: explicit && typical((time) => time.explicit / time.ours),
      cycleShareOfTriad: typical((time) => cycleBytes / time.cycle / time.triad),
    },
  };
}
