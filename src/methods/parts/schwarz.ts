// Schwarz waveform relaxation: all parts are solved at once, from what their neighbours gave in the iteration before.
import type { CouplingOptions } from "../../problem/problem.js";
import { positionIn } from "../../problem/time.js";
import { overlapOf } from "../../space/parts/pieces.js";
import { areAlike, durationOf, meanStepOf, stepsOf } from "../../time/parts/clock.js";
import { fluxTransfer, valueTransfer } from "../../time/parts/transfers.js";
import { exchanges, withEchoes, type Coupling, type End, type Exchange, type Task } from "./coupling.js";
import { complementOf, endMassOf, impedanceOf, onlyJumpOf } from "./media.js";

/** An echo is read from stages that all threads have finished. */
const SHORTEST_LAG = 2;
/** In steps. */
const LEAST_LEAD = 0.05;

export function schwarz(coupling: Coupling, options: CouplingOptions, hasInertia = false): void {
  const { tasks } = coupling;
  const all: Exchange[][] = [];
  const kinds = new Set<string>();
  const robin: number[] = [];
  tasks.slice(1).forEach((right, p) => {
    const pair = [tasks[p], right];
    const overlaps = overlapOf(tasks[p].piece, right.piece) > 0;
    const lead = hasInertia && !overlaps && areAlike(pair[0].clock, pair[1].clock) ? leadFor(pair) : 0;
    const ends = pair.map((task, s) => {
      const [other, side] = [pair[1 - s], 1 - s];
      if (!overlaps) return coupling.open(task, side, "flux", { ...conditionFor(task, other, s, options), lead });
      const probe = positionIn(task.piece.x, other.piece.x[s * (other.piece.x.length - 1)]);
      return coupling.open(task, side, "value", {
        probe: Math.abs(probe - Math.round(probe)) < 1e-6 ? Math.round(probe) : probe,
      });
    });
    pair.forEach(({ clock }, s) => {
      const [own, other] = [ends[s], ends[1 - s]];
      const transfer = (overlaps ? valueTransfer : fluxTransfer)(pair[1 - s].clock, clock);
      all.push(
        overlaps
          ? exchanges(own.input, [[other.trace, transfer, 1]], 1, 1)
          : exchanges(own.input, [
              [other.trace, withEchoes(transfer, own), own.impedance],
              [other.flux, transfer, -1],
            ]),
      );
    });
    kinds.add(
      overlaps
        ? "overlap"
        : right.clock.isWave
          ? `${options.transmission ?? "local"}${hasInertia ? " with inertia" : ""}`
          : "robin",
    );
    if (!overlaps && !right.clock.isWave)
      robin.push(...ends.map(({ impedance }) => impedance * right.piece.units.flux));
  });
  const flat = all.flat();
  coupling.phases.push({ tasks, exchanges: flat });
  coupling.opening = flat;
  Object.assign(coupling.options, { transmission: [...kinds].join(" and ") }, robin.length > 0 && { robin });
}

/**
 * A central velocity is blind to a sign that changes with every step, so such an error stays. To it a neighbour is
 * a mass. Between equal clocks, adding that mass to the condition leaves the limit as it is.
 */
function leadFor(pair: readonly Task[]): number {
  const step = meanStepOf(pair[0].clock) / pair[0].piece.units.time;
  const leads = pair.map(({ piece }, s) =>
    Math.sqrt(Math.max(0, (endMassOf(piece, 1 - s) / impedanceOf(piece, 1 - s)) ** 2 - (step / 2) ** 2)),
  );
  return Math.max(LEAST_LEAD * step, Math.sqrt(leads[0] * leads[1]));
}

/** The best condition imitates the neighbour, whose `side` is the one that they share. */
function conditionFor({ clock }: Task, other: Task, side: number, options: CouplingOptions): Partial<End> {
  const { piece } = other;
  if (clock.isWave) {
    const jump = options.transmission === "nonlocal" ? onlyJumpOf(piece, side) : undefined;
    const lag = jump ? Math.max(SHORTEST_LAG, jump.delay / meanStepOf(clock)) : 0;
    return { impedance: impedanceOf(piece, side), echo: jump && { ratio: jump.ratio, lag } };
  }
  if (options.robin) return { impedance: options.robin / piece.units.flux };
  // No constant suits all frequencies. This one suits the geometric mean of the slowest and the fastest.
  const { capacity, conductivity } = piece.mediumAt([piece.x[side ? piece.x.length - 2 : 1]]);
  const [, y] = piece.system.model.axes;
  const alongY = y ? ((conductivity[0] / capacity[0]) * (2 * (y.cells / (y.max - y.min))) ** 2) / piece.units.time : 0;
  // To the trapezoidal rule, a sign that changes with every step is faster the longer it lasts.
  const fastest = (clock.scheme === "trapezoidal" ? stepsOf(clock) + 1 : 2 * clock.stagesPerStep) / meanStepOf(clock);
  const rate = Math.sqrt((2 / durationOf(clock)) * (fastest + alongY));
  return { impedance: complementOf(piece, side, 1 / rate, false) };
}
