// Solves one window: it plans the parts' steps, iterates, and tries again shorter or by another method.
import { brief, WaveRelaxError } from "../../errors.js";
import type { LoadedParts } from "../../gpu/parts/loaded-parts.js";
import type { Choice } from "../../methods/parts/choice.js";
import type { AdaptiveModel, Model, Part } from "../../problem/model.js";
import { MOST_STEPS } from "../../problem/limits.js";
import { clockOf, stepsOf } from "../../time/parts/clock.js";
import { StepPlanner } from "../../time/parts/step-planner.js";
import { levelsBetween, positionOf, Timeline } from "../../time/parts/timeline.js";
import { timeAt } from "../../time/schedule.js";
import type { Observer } from "../observer.js";
import type { Report } from "../report.js";
import { ulpOf } from "../stopping.js";
import { Attempt, type Ending } from "./attempt.js";
import { explain } from "./failures.js";
import { driftAfter, driftRateOf } from "./rounding.js";
import type { State } from "./state.js";

/** A part aims at this share of `time.tolerance` in each step. */
const STEP_SHARE = 1 / 5;
/** Rounding alone makes a local error of about this many units in the last place. */
const ERROR_NOISE_ULPS = 0.25;
/** As a part of the span. */
const SHORTEST_STEP = 1e-10;
/** The host prepares each stage of a window. */
const MOST_STAGES = 2 ** 18;
/** After so few iterations, the next window may be longer. */
const FEW_ITERATIONS = 6;

export interface Context {
  readonly model: Model;
  readonly loaded: LoadedParts;
  readonly choice: Choice;
  readonly report: Report;
  /** Of the pass. */
  readonly end: number;
  /** The bytes that the waveforms of a window may take. */
  readonly room: number;
  readonly observer: Observer<Attempt>;
}

/** The attempt that converged, which the caller disposes of, and the state after it. */
export async function finishWindow(context: Context, start: State): Promise<{ attempt: Attempt; state: State }> {
  const { model, loaded, report } = context;
  const timeline = new Timeline(
    loaded.pieces.map(({ part }) => part),
    context.end,
    (part) => loadOf(context, part),
  );
  for (let state = start; ; report.retries++) {
    const choice = (state.hasFallenBack && context.choice.fallback) || context.choice;
    const [given, span] = [givenWindow(model, state.t), spanOf(model)];
    const length = Math.min(state.window ?? (given || choice.window), given || span);
    const end = timeline.endOfWindow(state.t, state.t + length);
    const half = Math.max((end - state.t) / 2, 1e3 * SHORTEST_STEP * span);
    const canShorten = model.settings.isChecked && timeline.endOfWindow(state.t, state.t + half) < end;
    const canTurn = model.settings.isChecked && choice.fallback !== undefined;

    const { attempt, ending } = await solveWithSteps({ ...context, choice }, state, end, canShorten || canTurn);
    try {
      if (ending === "converged") {
        const mayGrow =
          attempt.history.length <= FEW_ITERATIONS && (!model.time.isSecondOrder || 2 * length <= choice.window);
        return { attempt, state: { ...(await stateAfter(attempt)), window: mayGrow ? 2 * length : state.window } };
      }
      const isFinal = ending === "iteration-limit" && model.settings.maxIterations !== undefined;
      const mayBeMethod = ending !== "too-long" && ending !== "no-step" && canTurn;
      if (isFinal || !(canShorten || mayBeMethod)) {
        report.history.push(attempt.history);
        throw explain(ending, attempt, canShorten);
      }
      state =
        canShorten && !(mayBeMethod && choice.turnsEarly)
          ? { ...state, window: half }
          : { ...state, window: undefined, hasFallenBack: true };
    } catch (error) {
      attempt.dispose();
      throw error;
    }
    attempt.dispose();
  }
}

const spanOf = ({ time: { levels } }: Model): number => levels[levels.length - 1] - levels[0];

/** `solver.window` counts the steps of the part that has the most. */
function givenWindow({ time, settings: { window } }: Model, t: number): number | undefined {
  return window && timeAt(time, Math.floor(positionOf(time, t)) + window) - t;
}

async function stateAfter(attempt: Attempt): Promise<State> {
  const { clocks, state, loaded, model } = attempt.setting;
  const t = attempt.end;
  const next = {
    ...state,
    ...{ t, offset: loaded.pieces[0].units.offset, isFresh: false, extent: attempt.extent },
    parts: await attempt.endStates(),
    steps: clocks.map((clock, p) => state.steps[p] + stepsOf(clock)),
    lastSteps: clocks.map(({ levels }) => t - levels[levels.length - 2]),
  };
  const drift = state.drift + (attempt.precise ? 0 : (t - state.t) * driftRateOf(next, loaded.pieces));
  const isReliable = driftAfter(drift, Math.max(...next.steps)) <= model.settings.tolerance;
  return { ...next, drift, reliableUntil: isReliable ? t : state.reliableUntil };
}

/** The share of the room that one of a part's steps takes. */
function loadOf({ loaded, choice, room }: Context, part: Part): number {
  const nodes = part.model.axes.reduce((count, { cells }) => count * (cells + 1), 1);
  const stages = (part.scheme === "sdirk2" ? 2 : 1) * (choice.name === "neumann-neumann" ? 2 : 1);
  // A short part's interface waveforms outweigh its own.
  return stages * Math.max((4 * Math.max(nodes, 6 * loaded.pieces[0].rows)) / room, 1 / MOST_STAGES);
}

/** Solves the window again and again, until the parts that choose their steps are content. */
async function solveWithSteps(
  context: Context,
  state: State,
  end: number,
  isImpatient: boolean,
): Promise<{ attempt: Attempt; ending: Ending | "too-long" }> {
  const { model, loaded, choice, report, observer } = context;
  const { pieces } = loaded;
  const span = spanOf(model);
  const planners = pieces.map(({ part }, p) => {
    const { adaptive } = part.model.time;
    if (!adaptive) return undefined;
    const range = state.extent.most - state.extent.least;
    const accuracy = range > 0 ? Math.min(1, aimOf(adaptive, range) / range) : 1e-4;
    const mostSteps = Math.floor(1 / (pieces.length * loadOf(context, part)));
    if (state.steps[p] > MOST_STEPS)
      throw new WaveRelaxError(
        "too-large",
        `This part needs more than ${MOST_STEPS} steps. Loosen the tolerance.`,
        part.place,
      );
    const first = state.lastSteps[p] || (span * Math.sqrt(accuracy)) / 4;
    return new StepPlanner(
      state.t,
      end,
      first,
      SHORTEST_STEP * Math.max(span, 1e-3 * Math.abs(end)),
      Math.max(64, mostSteps),
    );
  });
  for (;;) {
    const clocks = pieces.map(({ part, units }, p) => {
      const levels = planners[p]?.levels ?? levelsBetween(part.model.time, state.t, end);
      return clockOf(part.scheme, part.isWave, levels, state.lastSteps[p], units.time);
    });
    const attempt = new Attempt({ model, loaded, choice, state, clocks, isImpatient });
    try {
      report.method = choice.label;
      report.options = pieces.length > 1 ? attempt.coupling.options : {};
      const approves = (): Promise<boolean> => approve(attempt, planners);
      const ending = await attempt
        .solve(observer, loaded.shape.choosesSteps ? approves : undefined)
        .finally(() => (report.iterations += attempt.history.length));
      if (attempt.precise) report.refinements = (report.refinements ?? 0) + attempt.precise.rounds;
      if (ending !== "other-steps") return { attempt, ending };
      if (planners.some((planner) => planner?.isComplete === false)) return { attempt, ending: "too-long" };
      report.retries++;
    } catch (error) {
      attempt.dispose();
      throw error;
    }
    attempt.dispose();
  }
}

const aimOf = ({ relative, absolute = 0 }: AdaptiveModel, range: number): number =>
  STEP_SHARE * (relative * range + absolute);

async function approve(attempt: Attempt, planners: readonly (StepPlanner | undefined)[]): Promise<boolean> {
  const { program, coupling, extent, errorUnit } = attempt;
  const squares = await program.readChannels();
  const verdicts = planners.map((planner, p) => {
    const { piece, clock } = coupling.tasks[p];
    const { adaptive } = piece.part.model.time;
    if (!planner || !adaptive) return true;
    const { offset } = piece.units;
    const noise = ERROR_NOISE_ULPS * ulpOf(Math.max(offset - extent.least, extent.most - offset));
    const aim = aimOf(adaptive, extent.most - extent.least);
    if (aim < noise / 4 && !adaptive.relative) {
      const message = `Float32 cannot see so small an error in this field. Use ${brief(Number(((2 * noise) / STEP_SHARE).toPrecision(1)))} or more.`;
      throw new WaveRelaxError("precision", message, "time.tolerance");
    }
    const errors = Array.from({ length: stepsOf(clock) }, (_, n) => squares[program.places[p].errors + 2 * n + 1]);
    return planner.approves(
      errors.map((square) => (errorUnit * Math.sqrt(Math.abs(square / piece.totalMass))) / Math.max(aim, noise)),
    );
  });
  return verdicts.every(Boolean);
}
