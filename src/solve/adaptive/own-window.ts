// One window of a method that takes its own steps: the host sets the times to hit, and waits.
import { rowOf, SENSITIVE, STATUS, TICKS, type SHARED_ROWS } from "../../../shaders/own-steps.js";
import { brief, hasCode, WaveRelaxError } from "../../errors.js";
import { frameNodes } from "../../gpu/frames.js";
import type { Course, Stepper } from "../../methods/stepping/stepper.js";
import { MOST_STEPS } from "../../problem/limits.js";
import { range } from "../../space/grid.js";
import { ChosenWindow, firstRecord, stopAfter, type AdaptiveTime } from "../../time/chosen-window.js";
import type { StepRecord } from "../../time/record.js";
import { timeAt, type TimeWindow } from "../../time/schedule.js";
import { explainRoot } from "../breakdowns.js";
import type { Frontier } from "../frontier.js";
import type { Observer } from "../observer.js";
import { negativeRoot } from "../roots.js";
import { causeIn, checkStepCount, shortestStep, vanishingSteps } from "./dead-end.js";

/** A lane, the levels that it has finished, and its time. */
interface Position {
  readonly lane: number;
  readonly level: number;
  readonly t: number;
}

/** What the kernel leaves. */
class Arrival {
  private readonly words: Uint32Array;

  constructor(
    private readonly course: Course,
    readonly cells: Float32Array,
    private readonly lanes: number,
    private readonly marks: Uint32Array,
  ) {
    this.words = new Uint32Array(cells.buffer);
  }

  row(name: (typeof SHARED_ROWS)[number]): Uint32Array {
    return this.words.subarray(rowOf(name) * this.lanes, (rowOf(name) + 1) * this.lanes);
  }

  most(name: (typeof SHARED_ROWS)[number]): number {
    return this.row(name).reduce((a, b) => Math.max(a, b));
  }

  /** `tolerance` is relative. */
  sensitivity(tolerance: number): StepRecord["sensitivity"] {
    let [excess, reliableUntil] = [0, Infinity];
    for (let lane = 0; lane < this.lanes; lane++) {
      const own = this.cells[rowOf("excess") * this.lanes + lane];
      if (own <= SENSITIVE) continue;
      excess = Math.max(excess, own);
      reliableUntil = Math.min(reliableUntil, this.cells[rowOf("reliableUntil") * this.lanes + lane]);
    }
    return excess > 0 ? { error: Math.min(1, excess * tolerance), reliableUntil } : undefined;
  }

  /** The times of the levels, the start left out. */
  get times(): number[] {
    const { times, mostSteps } = this.course;
    if (!mostSteps) return times.slice(1);
    const fines = new Float32Array(this.marks.buffer);
    return range(this.most("level")).map((i) => this.timeAt(0, this.marks[1 + 2 * i] + fines[2 + 2 * i]));
  }

  /** Of the lanes with this status, the one that has come least far. */
  earliest(wanted: keyof typeof STATUS): Position | undefined {
    const [levels, ticks] = [this.row("level"), this.row("ticks")];
    let first: Position | undefined;
    this.row("status").forEach((status, lane) => {
      // A node outside a region has a lane that never starts.
      if (status !== STATUS[wanted] || (wanted === "running" && !this.row("accepted")[lane])) return;
      const level = levels[lane];
      const t = this.timeAt(
        this.course.mostSteps ? 0 : level,
        ticks[lane] + this.cells[rowOf("fine") * this.lanes + lane],
      );
      if (!first || t < first.t) first = { lane, level, t };
    });
    return first;
  }

  private timeAt(interval: number, ticks: number): number {
    const [from, to] = this.course.times.slice(interval);
    return ticks === TICKS ? to : from + (to - from) * (ticks / TICKS);
  }
}

export async function finishOwnWindow(frontier: Frontier, observer: Observer, limit = Infinity): Promise<TimeWindow> {
  frontier.carry();
  const { workspace, schedule, budget } = frontier;
  const { system, state } = workspace;
  const time = schedule.time as AdaptiveTime;
  const { known, counts, tolerance = 0 } = (workspace.relaxation as Stepper).parts;
  const before = frontier.steps ?? firstRecord(time);

  let course = courseOf(frontier, before, state.mostSteps, limit);
  if (known.isDriven) {
    const [start, end] = [time.levels[0], time.levels[time.levels.length - 1]];
    const beyond = Math.max(0, course.times[course.times.length - 1] - end);
    if (beyond > 0 || !before.cells) known.checkTimes(start + beyond, end + beyond);
  }
  let arrival = await run(frontier, observer, course, before);
  const stalled = arrival.earliest("stalled");
  if (stalled) throw stalledSweeps(stalled.t);
  for (let stuck; (stuck = arrival.earliest("stuck"));) {
    if (stuck.level === 0) throw await explainStuck(frontier, before, stuck);
    // The levels before the trouble are still worth having.
    course = courseOf(frontier, before, stuck.level, limit);
    arrival = await run(frontier, observer, course, before);
  }

  const tally = {
    accepted: arrival.most("accepted"),
    rejected: arrival.most("rejected"),
    ...(counts && { [counts]: arrival.most(counts) }),
    sensitivity: arrival.sensitivity(tolerance),
    cells: arrival.cells,
  };
  const { times } = arrival;
  const window = time.adaptive ? new ChosenWindow(time, before, times) : frontier.windowOf(times.length, limit);
  if (window instanceof ChosenWindow) window.close(tally, schedule.end === Infinity);
  else window.record = { times: [], ...tally };
  state.select(window);
  if (system.model.fields.some(({ roots }) => roots.length > 0)) {
    const { extents } = await workspace.meter.read(0);
    const root = negativeRoot(system, budget, extents);
    if (root) throw await explainRoot(root, window, workspace);
    budget.see(extents);
  }
  if (observer.pausesAlways) await observer.pause(window, 1);
  // That is the tolerance of an iteration.
  delete frontier.report.tolerance;
  frontier.pass(window, [], await workspace.errors(window));
  return window;
}

function stalledSweeps(t: number): WaveRelaxError {
  const message =
    `Up to t = ${brief(t)}, three Jacobi sweeps leave out much of the solution's change: ` +
    'the unknowns are too strongly coupled. Use "auto".';
  return new WaveRelaxError("stagnated", message, "solver.method");
}

function courseOf(frontier: Frontier, before: StepRecord, levels: number, limit: number): Course {
  const { time, end, restart } = frontier.schedule;
  if (!time.adaptive) {
    const window = frontier.windowOf(levels, limit);
    const backStep = time.hasHistory && restart === undefined ? time.levels[1] - time.levels[0] : 0;
    return { times: range(window.steps + 1).map((level) => window.timeOf(level)), backStep };
  }
  const times = [before.times[0], stopAfter(time.adaptive, before.times[0])];
  if (time.adaptive.every) return { times, mostSteps: levels, backStep: 0 };
  // A position comes back as a time only within rounding.
  const until = timeAt(time, Math.min(end, limit)) - (limit < end ? 1e-12 * time.meanStep * limit : 0);
  while (times.length <= levels && times[times.length - 1] < until)
    times.push(stopAfter(time.adaptive, times[times.length - 1]));
  return { times, backStep: 0 };
}

async function run({ workspace }: Frontier, observer: Observer, course: Course, before: StepRecord): Promise<Arrival> {
  const stepper = workspace.relaxation as Stepper;
  const { gpu } = workspace.finest.arena;
  const progress = new Uint32Array(1 + 2 * (course.mostSteps ?? 0));
  const read = async (): Promise<Arrival> =>
    new Arrival(course, await stepper.readState(), stepper.parts.lanes, progress);
  stepper.setCourse(course, before.cells);
  do {
    observer.check();
    if (workspace.system.model.time.adaptive && progress[0] > MOST_STEPS)
      checkStepCount(progress[0], (await read()).earliest("running")?.t ?? course.times[0]);
    gpu.submit((encoder) => encoder.clearBuffer(stepper.progress, 0, 4));
    gpu.run(stepper.iteration());
    await gpu.read(stepper.progress, progress);
  } while (progress[0] > 0);
  return read();
}

async function explainStuck(frontier: Frontier, before: StepRecord, { lane, t }: Position): Promise<WaveRelaxError> {
  const { workspace } = frontier;
  const { system, frames } = workspace;
  const time = frontier.schedule.time as AdaptiveTime;
  if (!time.adaptive) return causeIn(workspace, frontier.windowOf(1));
  // The cause is sought from level 0, so the values where the lane stopped go there. That spoils what a snapshot is taken from.
  await frontier.save();
  const nodes = frameNodes(system.mesh);
  const isAlone = (workspace.relaxation as Stepper).parts.lanes === 1;
  const levels = await Promise.all(system.offsets.map((_, field) => frames.capture({ field, levels: [0, 1] })));
  await workspace.loadLevels(
    [0],
    levels.map((both) => Float32Array.from(nodes, (node, i) => both[isAlone || node === lane ? nodes.length + i : i])),
  );
  // The kernel's own time is good only to float32.
  for (const reach of [1e4 * shortestStep(time, t), 1e-6 * Math.max(Math.abs(t), t - before.times[0])]) {
    const cause = await causeIn(workspace, new ChosenWindow(time, { ...before, times: [t] }, [t + reach]));
    if (!hasCode(cause, "diverged")) return cause;
  }
  return vanishingSteps(isAlone ? [] : system.mesh.describe(lane), t, 4 * shortestStep(time, t));
}
