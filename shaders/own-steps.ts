// What the kernels that take their own steps share: the plan of a window, a clock, and the way to the waveforms.
import { CEILING, prelude, TABLES } from "./common.js";
import { wgsl } from "./template.js";

/** The state has a row of these per lane, which is a cell or a whole system. The clock's four start anew in each window. */
export const CLOCK_ROWS = ["level", "status", "ticks", "fine"] as const;
const COUNT_ROWS = ["accepted", "rejected", "conservative", "windows"] as const;
/** Floats: the estimated error of the result in tolerances, and the last time at which that was moderate. */
const ERROR_ROWS = ["excess", "reliableUntil"] as const;
export const SHARED_ROWS = [...CLOCK_ROWS, ...COUNT_ROWS, ...ERROR_ROWS];
export const rowOf = (name: (typeof SHARED_ROWS)[number]): number => SHARED_ROWS.indexOf(name);

export const STATUS = { running: 0, finished: 1, stuck: 2, stalled: 3 };

/** Float32 cannot add a short step to a late time. So an interval has this many ticks, and a float counts a part of one. */
export const TICKS = 2 ** 30;

/** The floats that a plan begins with. Then comes (start, length, end, 0) for each interval. */
export const PLAN_HEADER = ["levels", "keepsSteps", "attempts", "backStep"] as const;

/** Steps that cannot be shorter are taken whatever their error, as a jump in the data needs. So many in a row are a dead end. */
export const MOST_FORCED_STEPS = 2000;

/** An estimated error of this many tolerances is beyond what the steps of a stable problem add up to. */
export const SENSITIVE = 100;

/** The first tables hold these numbers, so that they are no part of the code. */
export const settingsOf = (names: readonly string[]): string[] =>
  names.map((name, i) => `let ${name} = table(${i}u, 0u);`);

export const OWN_STEPS = wgsl`
${prelude(["u"])}
${TABLES}
struct Plan { ${PLAN_HEADER.map((name) => `${name}: f32,`)} intervals: array<vec4f> }
struct Clock { level: u32, status: u32, ticks: u32, fine: f32 }
const RUNNING = ${STATUS.running}u;
const FINISHED = ${STATUS.finished}u;
const STUCK = ${STATUS.stuck}u;
const STALLED = ${STATUS.stalled}u;

var<storage, read> plan: Plan;
var<storage, read_write> state: array<u32>;
// The most attempts of any lane that is still running. Then, if the levels are the steps, the clock at each.
var<storage, read_write> progress: array<atomic<u32>>;
var<storage, read_write> u: array<f32>;

fn levelAt(node: u32, field: u32, level: i32) -> u32 {
  return 4u * (address(job.u, placeOf(node)) + field * job.u.field) + floatOffset(job.u, level);
}

// As bits, a NaN is larger than any number.
fn sizeBits(value: f32) -> u32 {
  return bitcast<u32>(value) & 0x7fffffffu;
}
const INSANE = ${new Uint32Array(Float32Array.of(CEILING).buffer)[0]}u;

fn intervalOf(clock: Clock) -> vec4f {
  return plan.intervals[select(clock.level, 0u, plan.keepsSteps != 0.0)];
}

fn timeLeft(clock: Clock) -> f32 {
  return (f32(${TICKS}u - clock.ticks) - clock.fine) / ${TICKS}.0 * intervalOf(clock).y;
}

fn timeAhead(clock: Clock, ahead: f32) -> f32 {
  let interval = intervalOf(clock);
  let t = interval.x + ((f32(clock.ticks) + clock.fine) / ${TICKS}.0 * interval.y + ahead);
  return select(min(t, interval.z), interval.z, ahead >= timeLeft(clock));
}

// What still moves both this clock and the host's float64 times.
fn shortestStep(clock: Clock) -> f32 {
  let length = intervalOf(clock).y;
  let ofClock = max(0x1p-51f * clock.fine * length, 0x1p-90f * length);
  return max(max(0x1p-42f * abs(timeAhead(clock, 0.0)), ofClock), 1e-32);
}

fn advanced(before: Clock, step: f32, lands: bool) -> Clock {
  var clock = before;
  let fine = clock.fine + step / intervalOf(clock).y * ${TICKS}.0;
  clock.ticks += u32(fine);
  clock.fine = fine - floor(fine);
  let arrives = lands || clock.ticks >= ${TICKS}u;
  if (arrives) { clock.ticks = 0u; clock.fine = 0.0; }
  if (plan.keepsSteps != 0.0) {
    atomicStore(&progress[1u + 2u * clock.level], select(clock.ticks, ${TICKS}u, arrives));
    atomicStore(&progress[2u + 2u * clock.level], bitcast<u32>(clock.fine));
    if (arrives) { clock.status = FINISHED; }
  }
  if (arrives || plan.keepsSteps != 0.0) { clock.level++; }
  if (clock.level == u32(plan.levels)) { clock.status = FINISHED; }
  return clock;
}

fn loadClock(lane: u32, lanes: u32) -> Clock {
  return Clock(state[lane], state[lanes + lane], state[2u * lanes + lane], bitcast<f32>(state[3u * lanes + lane]));
}

fn storeClock(lane: u32, lanes: u32, clock: Clock, attempts: u32) {
  state[lane] = clock.level;
  state[lanes + lane] = clock.status;
  state[2u * lanes + lane] = clock.ticks;
  state[3u * lanes + lane] = bitcast<u32>(clock.fine);
  if (clock.status == RUNNING && attempts > atomicLoad(&progress[0])) { atomicMax(&progress[0], attempts); }
}
`;
