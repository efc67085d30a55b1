// From the rows of one clock to the stages of another, as sparse weights. Between equal clocks nothing changes.
import { positionIn } from "../../problem/time.js";
import { areAlike, meanStepOf, SDIRK_DIAGONAL, stepsOf, type Clock } from "./clock.js";

/** A sum of rows, each with its weight. */
export type Blend = readonly (readonly [row: number, weight: number])[];
/** A blend for each stage. */
export type Transfer = readonly Blend[];

export const scaled = (blend: Blend, factor: number): Blend => blend.map(([row, weight]) => [row, weight * factor]);

export function merged(blend: Blend): Blend {
  const sums = new Map<number, number>();
  for (const [row, weight] of blend) sums.set(row, (sums.get(row) ?? 0) + weight);
  return [...sums].filter(([, weight]) => weight !== 0);
}

const identity = ({ stages }: Clock): Transfer => stages.map((_, s) => [[s + 1, 1]]);

/** Linear between samples at rising times, and beyond them. */
export function interpolated(times: ArrayLike<number>, t: number, sampleOf: (index: number) => Blend): Blend {
  if (times.length === 1) return sampleOf(0);
  const position = positionIn(times, t);
  const nearest = Math.round(position);
  if (Math.abs(position - nearest) < 1e-9 && nearest >= 0 && nearest < times.length) return sampleOf(nearest);
  const lower = Math.max(0, Math.min(times.length - 2, Math.floor(position)));
  return [...scaled(sampleOf(lower), lower + 1 - position), ...scaled(sampleOf(lower + 1), position - lower)];
}

export const levelAt = ({ levels, stagesPerStep }: Clock, t: number): Blend =>
  interpolated(levels, t, (n) => [[n * stagesPerStep, 1]]);

export function valueTransfer(from: Clock, to: Clock): Transfer {
  if (areAlike(from, to)) return identity(to);
  const [last, ratio] = [stepsOf(from), meanStepOf(to) / meanStepOf(from)];
  return to.stages.map(({ closes }, s) =>
    closes
      ? [
          [last, 1 - ratio],
          [last + 1, ratio],
        ]
      : levelAt(from, to.times[s + 1]),
  );
}

/** The stretches of time over which a scheme takes in a flux, and the flux's mean on each. */
function cellsOf({ levels, isWave, stagesPerStep }: Clock): { edges: number[]; meanOf: (cell: number) => Blend } {
  const middles = Array.from(levels.subarray(1), (t, n) => (t + levels[n]) / 2);
  return {
    edges: isWave ? [levels[0], ...middles, levels[middles.length]] : [...levels],
    meanOf: (cell) =>
      stagesPerStep === 1
        ? [[cell + 1, 1]]
        : [
            [2 * cell + 1, 1 - SDIRK_DIAGONAL],
            [2 * cell + 2, SDIRK_DIAGONAL],
          ],
  };
}

/**
 * Keeps the integral: each cell gets the mean over its own stretch. For waves that is the projection of Gander, Halpern
 * and Nataf, which never raises the L² norm. For a scheme of order 2 in dt, the flux has a slope within each cell.
 */
export function fluxTransfer(from: Clock, to: Clock): Transfer {
  if (areAlike(from, to)) return identity(to);
  const { edges, meanOf } = cellsOf(from);
  const centres = edges.slice(1).map((edge, cell) => (edge + edges[cell]) / 2);
  const slopeOf = (cell: number): Blend => {
    const [before, after] = [Math.max(0, cell - 1), Math.min(centres.length - 1, cell + 1)];
    if (from.isWave || from.scheme === "bdf1" || before === after) return [];
    return scaled([...meanOf(after), ...scaled(meanOf(before), -1)], 1 / (centres[after] - centres[before]));
  };
  const goals = cellsOf(to).edges;
  let first = 0;
  return goals.slice(1).flatMap((end, n) => {
    const start = goals[n];
    const [mean, moment]: Blend[number][][] = [[], []];
    while (first < centres.length - 1 && edges[first + 1] <= start) first++;
    for (let cell = first; cell < centres.length && edges[cell] < end; cell++) {
      const [a, b] = [Math.max(start, edges[cell]), Math.min(end, edges[cell + 1])];
      const [share, slope] = [(b - a) / (end - start), slopeOf(cell)];
      const middle = scaled([...meanOf(cell), ...scaled(slope, (a + b) / 2 - centres[cell])], share);
      mean.push(...middle);
      if (to.stagesPerStep > 1)
        moment.push(...scaled(middle, (a + b - start - end) / 2), ...scaled(slope, (share * (b - a) ** 2) / 12));
    }
    if (to.stagesPerStep === 1) return [merged(mean)];
    // The stages lie on the nearest straight line, which their weights integrate exactly.
    return [SDIRK_DIAGONAL, 1].map((at) => merged([...mean, ...scaled(moment, (12 * (at - 0.5)) / (end - start))]));
  });
}

/** As Meisrimel, Monge and Birken pass a flux on: each stage from the same stage of the other clock. */
export function linearTransfer(from: Clock, to: Clock): Transfer {
  if (areAlike(from, to)) return identity(to);
  const timeOf = ({ times, isWave, scheme }: Clock, stage: number): number =>
    isWave ? times[stage] : scheme === "trapezoidal" ? (times[stage] + times[stage + 1]) / 2 : times[stage + 1];
  const series = Array.from({ length: from.stagesPerStep }, (_, kind) => {
    const stages = from.stages.flatMap((_, s) => (s % from.stagesPerStep === kind ? [s] : []));
    return { stages, times: stages.map((s) => timeOf(from, s)) };
  });
  return to.stages.map((_, s) => {
    const { stages, times } = series[to.stagesPerStep === series.length ? s % series.length : series.length - 1];
    return interpolated(times, timeOf(to, s), (index) => [[stages[index] + 1, 1]]);
  });
}
