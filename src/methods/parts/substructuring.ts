// Dirichlet-Neumann and Neumann-Neumann waveform relaxation. Both iterate on the value of each interface.
import type { CouplingOptions } from "../../problem/problem.js";
import { areAlike, meanStepOf } from "../../time/parts/clock.js";
import { fluxTransfer, linearTransfer, valueTransfer } from "../../time/parts/transfers.js";
import { exchanges, type Coupling, type Exchange, type Task } from "./coupling.js";
import { complementOf, endMassOf, impedanceOf } from "./media.js";

/** Sides whose stiffnesses are closer than this count as alike. */
const ALIKE = 1.2;
/** An iteration multiplies the fastest errors by 1 − θ(1 + D/N). This bounds the second term. */
const MOST_OVERSHOOT = 1.5;

/** How stiffly the parts left and right of an interface answer: on the whole, and to the fastest change. */
function stiffnessAt(tasks: readonly Task[], p: number, count: number): { whole: number[]; fastest: number[] } {
  const pair = [tasks[p], tasks[p + 1]];
  const step = Math.max(...pair.map(({ clock }) => meanStepOf(clock)));
  if (!pair[0].clock.isWave) {
    const whole = pair.map(({ piece }, s) => complementOf(piece, 1 - s, step, s ? p + 2 < count : p > 0));
    return { whole, fastest: whole };
  }
  const whole = pair.map(({ piece }, s) => impedanceOf(piece, 1 - s));
  const smoothed = areAlike(pair[0].clock, pair[1].clock) ? 0 : step / pair[0].piece.units.time;
  return { whole, fastest: pair.map(({ piece }, s) => Math.hypot(endMassOf(piece, 1 - s), smoothed * whole[s])) };
}

/** Which side of an interface takes the value: 0 is the left. By default it is the softer. */
function dirichletSide(p: number, tasks: readonly Task[], [left, right]: number[], ordering?: string): number {
  if (ordering === "sweep") return 0;
  if (ordering === "red-black") return p % 2;
  if (!ordering && Math.max(left / right, right / left) > ALIKE) return Number(right < left);
  // A wave needs as many iterations in any order, and red-black has the fewest phases.
  return !ordering && tasks[0].clock.isWave ? p % 2 : Number(p < Math.ceil(tasks.length / 2) - 1);
}

export function dirichletNeumann(coupling: Coupling, options: CouplingOptions): void {
  const { tasks } = coupling;
  const passFlux = options.transfer === "linear" ? linearTransfer : fluxTransfer;
  const outgoing: Exchange[][][] = tasks.map(() => []);
  const [theta, dirichlet]: number[][] = [[], []];
  const opening = tasks.slice(1).map((_, p) => {
    const { whole, fastest } = stiffnessAt(tasks, p, tasks.length);
    const side = dirichletSide(p, tasks, fastest, options.ordering);
    const [giver, taker] = [tasks[p + side], tasks[p + 1 - side]];
    const [value, flux] = [coupling.open(giver, 1 - side, "value"), coupling.open(taker, side, "flux")];
    const shareOf = (stiffness: number[]): number => stiffness[1 - side] / (stiffness[0] + stiffness[1]);
    const best = Math.min(shareOf(whole), MOST_OVERSHOOT * shareOf(fastest));
    const trace = [flux.trace, valueTransfer(taker.clock, giver.clock), 1] as const;
    theta.push(options.theta ?? best);
    dirichlet.push(p + side);
    outgoing[p + side].push(exchanges(flux.input, [[value.flux, passFlux(giver.clock, taker.clock), -1]]));
    outgoing[p + 1 - side].push(exchanges(value.input, [trace], theta[p], best));
    return exchanges(value.input, [trace]);
  });
  coupling.opening = opening.flat();

  // A part is solved as soon as it has the fluxes of this iteration.
  const turns = tasks.map(() => 0);
  for (let p = 0; p < dirichlet.length; p++) if (dirichlet[p] === p) turns[p + 1] = turns[p] + 1;
  for (let p = dirichlet.length - 1; p >= 0; p--) if (dirichlet[p] > p) turns[p] = Math.max(turns[p], turns[p + 1] + 1);
  for (let turn = 0; turns.includes(turn); turn++)
    coupling.phases.push({
      tasks: tasks.filter((_, p) => turns[p] === turn),
      exchanges: outgoing.filter((_, p) => turns[p] === turn).flat(2),
    });
  Object.assign(coupling.options, { ordering: options.ordering ?? "auto", dirichlet, theta });
}

/** The value lives on the coarser clock, whose every change both sides feel. */
export function neumannNeumann(coupling: Coupling, options: CouplingOptions): void {
  const parts = [...coupling.tasks];
  const corrections = parts.map((task): Task => ({ ...task, ends: [], isCorrection: true }));
  const passFlux = options.transfer === "linear" ? linearTransfer : fluxTransfer;
  const [values, imbalances, shares, updates, opening]: Exchange[][][] = [[], [], [], [], []];
  const theta = parts.slice(1).map((_, p) => {
    const { whole, fastest } = stiffnessAt(parts, p, parts.length);
    const shareOf = ([a, b]: number[]): number => 1 / (2 + a / b + b / a);
    const best = Math.min(shareOf(whole), MOST_OVERSHOOT * shareOf(fastest));
    const side = Number(parts[p + 1].clock.levels.length < parts[p].clock.levels.length);
    const [coarse, fine] = [side, 1 - side].map((s) => ({
      clock: parts[p + s].clock,
      value: coupling.open(parts[p + s], 1 - s, "value"),
      flux: coupling.open(corrections[p + s], 1 - s, "flux"),
    }));
    const same = valueTransfer(coarse.clock, coarse.clock);
    opening.push(exchanges(coarse.value.input, [[coarse.value.trace, same, 1]]));
    values.push(exchanges(fine.value.input, [[coarse.value.input, valueTransfer(coarse.clock, fine.clock), 1]]));
    imbalances.push(
      exchanges(coarse.flux.input, [
        [coarse.value.flux, same, 1],
        [fine.value.flux, passFlux(fine.clock, coarse.clock), 1],
      ]),
    );
    shares.push(exchanges(fine.flux.input, [[coarse.flux.input, fluxTransfer(coarse.clock, fine.clock), 1]]));
    const corrected = [
      [coarse.value.input, same, 1],
      [coarse.flux.trace, same, -1],
      [fine.flux.trace, valueTransfer(fine.clock, coarse.clock), -1],
    ] as const;
    updates.push(exchanges(coarse.value.input, corrected, options.theta ?? best, best));
    return options.theta ?? best;
  });
  coupling.tasks.push(...corrections);
  coupling.opening = opening.flat();
  coupling.phases.push(
    { tasks: [], exchanges: values.flat() },
    { tasks: parts, exchanges: imbalances.flat() },
    { tasks: [], exchanges: shares.flat() },
    { tasks: corrections, exchanges: updates.flat() },
  );
  Object.assign(coupling.options, { theta });
}
