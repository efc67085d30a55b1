// Refuses periodic problems whose data do not have the period, or which have no periodic solution or many.
import { brief, refuse, WaveRelaxError } from "../errors.js";
import { largest, valueAt } from "../expression/evaluate.js";
import { IN_TIME } from "../expression/tree.js";
import { range, volumesOf } from "./grid.js";
import { LocalRates } from "./local-rates.js";
import { atPlace, hasWall } from "./mesh.js";
import { Rates, rateTrees } from "./rates.js";
import type { System } from "./system.js";

/** Parts of a period that no time level and no likely jump falls on. */
const PHASES = range(7).map((i) => ((i + 1) * 0.6180339887) % 1);
const MOST_NODES = 2048;
const MOST_TIMES = 64;
/** A thread solves with a matrix of this size, and WebGPU promises it only 8 KiB. */
const LARGEST_CLOSURE = 32;
/** Relative to how much the data change over the period. It lets 1.5708 pass for π/2. */
const MISMATCH = 1e-4;

/** Values at some nodes, as a function of time. */
interface Forcing {
  readonly place: string;
  readonly what: string;
  readonly nodes: Uint32Array;
  at(t: number): ArrayLike<number>;
}

export function checkPeriodic(system: System): void {
  const { levels, period } = system.model.time;
  const state = system.model.fields.length * system.model.time.order;
  if (period === "known" && state > LARGEST_CLOSURE) {
    const message = `A periodic problem may have at most ${LARGEST_CLOSURE} fields × back levels, and this one has ${state}. Use a formula of lower order.`;
    throw new WaveRelaxError("too-large", message, "time.scheme");
  }
  for (const forcing of forcingsOf(system)) {
    if (period === "known") checkPeriodOf(forcing, levels[levels.length - 1], system);
    else {
      const message = `${forcing.what} depends on t, and that sets the period. Give "period" as a number, not as a guess.`;
      refuse(message, forcing.place);
    }
  }
  if (period === "known") checkUnique(system);
}

/** Smooth values, unlike each other and away from zero, at which no term is likely to vanish by chance. */
function genericState({ mesh, offsets }: System, key: number, scale = 1): Float64Array[] {
  const { grid } = mesh;
  return offsets.map((_, f) => {
    const level = scale * (0.3 + 0.5 * ((Math.sqrt(2 + f) * (key + Math.PI)) % 1));
    const state = new Float64Array(grid.count).fill(level);
    grid.axes.forEach(({ nodes, cells }, a) => {
      const wave = grid.spread(
        a,
        nodes.map((node) => 0.05 * level * Math.sin((2 * Math.PI * node) / cells + key + a)),
      );
      wave.forEach((value, node) => (state[node] += value));
    });
    return state;
  });
}

function forcingsOf(system: System): Forcing[] {
  const { model, mesh, freeNodes } = system;
  const thinned = (nodes: Uint32Array): number[] =>
    range(Math.min(nodes.length, MOST_NODES)).map(
      (i) => nodes[nodes.length > MOST_NODES ? Math.floor(((i * Math.SQRT2) % 1) * nodes.length) : i],
    );
  const given = system
    .boundaryValues()
    .filter(({ value }) => value.varies & IN_TIME)
    .map((data): Forcing => {
      const at = (t: number): Float64Array => {
        const values = system.valuesOf(data, t);
        return new Float64Array(data.nodes.length).map((_, i) => valueAt(values, i));
      };
      return { place: data.place, what: "This value", nodes: data.nodes, at };
    });
  const forced = rateTrees(system).flatMap((tree, f): Forcing[] => {
    if (!(tree.varies & IN_TIME)) return [];
    const nodes = Uint32Array.from([freeNodes[f], freeNodes[f].filter((node) => mesh.sides[node])].flatMap(thinned));
    const state = genericState(system, 0);
    const [local, values] = [
      new LocalRates(system, nodes, state),
      state.map((own) => Float64Array.from(nodes, (node) => own[node])),
    ];
    const what = `This equation${model.axes.length > 0 ? ", or one of its boundary conditions," : ""}`;
    return [{ place: model.fields[f].place, what, nodes, at: (t) => local.at(values, t)[f] }];
  });
  return [...given, ...forced];
}

function checkPeriodOf({ place, what, nodes, at }: Forcing, period: number, { mesh }: System): void {
  const [first, second] = [0, 1].map((lap) => PHASES.map((phase) => at((lap + phase) * period)));
  let [swing, size] = [0, 0];
  let worst = { gap: 0, phase: 0, node: 0 };
  PHASES.forEach((phase, n) =>
    nodes.forEach((node, i) => {
      const gap = Math.abs(second[n][i] - first[n][i]);
      if (gap > worst.gap) worst = { gap, phase, node };
      swing = Math.max(swing, Math.abs(first[n][i] - first[0][i]) || 0);
      size = Math.max(size, Math.abs(first[n][i]) || 0);
    }),
  );
  if (worst.gap <= MISMATCH * swing + 1e-12 * size) return;
  const t = Number((worst.phase * period).toPrecision(3));
  const message =
    `${what} does not have the period ${brief(period)}: it differs between t = ${t} and t = ${brief(t + period)}` +
    `${atPlace(mesh.describe(worst.node))}. Correct "period", which may be an expression such as "2*pi", ` +
    `or write mod(t, ${brief(period)}) for t to repeat the first period.`;
  refuse(message, place);
}

function checkUnique(system: System): void {
  const { model, equations, isLinear } = system;
  const { levels } = model.time;
  const sampled = PHASES.slice(0, 2).map((phase) => phase * levels[levels.length - 1]);
  const field = looseField(system, sampled, 1);
  if (field < 0) return;
  // A term may act only for a part of the period, or only on large values.
  const varies = equations.some(({ rest }) => rest.varies & IN_TIME);
  const times = varies ? [...levels.filter((_, n) => n % Math.ceil(levels.length / MOST_TIMES) === 0)] : sampled;
  if ((isLinear ? [1] : [1, 1e3, -1e3]).some((scale) => looseField(system, times, scale) < 0)) return;
  const { name, place } = model.fields[field];
  const message =
    `Nothing fixes the mean of ${name}, so there is no periodic solution, or many: if a period adds to it, it drifts for ever, ` +
    `and otherwise it stays what it was. Give ${model.axes.length > 0 ? `${name} a value on a side, a flux that depends on ${name}, or` : "it"} ` +
    `a decay term such as -0.01*${name}. To follow it from its initial values, use "span" in place of "period".`;
  refuse(message, place);
}

/**
 * Nothing fixes the mean of the solution if some sum of the fields' integrals is conserved, or if constants can be added
 * to the fields without changing any rate. Either needs fields whose value is given nowhere. Returns one of them, or -1.
 */
function looseField(system: System, times: readonly number[], scale: number): number {
  const { model, mesh, freeNodes } = system;
  const inside = mesh.geometry.inside.reduce((count, flag) => count + flag, 0);
  const hasEdge = inside < mesh.grid.count;
  const open = range(model.fields.length).filter(
    (f) => freeNodes[f].length === inside && (!hasEdge || hasWall(model, f)),
  );
  if (open.length === 0) return -1;
  const rates = new Rates(system);
  const ratesAt = (state: Float64Array[], t: number): Float64Array[] =>
    rates.at(state, t).map((column, f) => Float64Array.from(freeNodes[f], (node) => valueAt(column, node)));
  const volumes = volumesOf(mesh.grid);
  const uneven = volumes.map((_, node) => 1 + ((node * Math.SQRT2) % 1));
  const sizes = model.fields.map(() => 0);
  const trials = range(Math.max(times.length, open.length + 1)).map((trial) => {
    const [t, state] = [times[trial % times.length], genericState(system, trial, scale)];
    const before = ratesAt(state, t);
    const meanChanges = (other: Float64Array[], weights: Float64Array): number[] =>
      ratesAt(other, t).map((after, f) => {
        const changes = after.map((rate, i) => rate - before[f][i]);
        sizes[f] = Math.max(sizes[f], largest(changes));
        return changes.reduce((total, change, i) => total + change * weights[freeNodes[f][i]], 0) / inside;
      });
    return {
      general: meanChanges(genericState(system, trial + 0.37, scale), volumes),
      shifted: open.map((g) =>
        meanChanges(
          state.with(
            g,
            state[g].map((value) => value + 0.1 * scale),
          ),
          uneven,
        ),
      ),
    };
  });
  const relative = (change: number, f: number): number => change / (sizes[f] || 1);
  const conserved = firstDependent(
    open.map((f) => Float64Array.from(trials, ({ general }) => relative(general[f], f))),
  );
  const free = firstDependent(
    open.map((_, g) => Float64Array.from(trials.flatMap(({ shifted }) => shifted[g].map(relative)))),
  );
  return open[conserved >= 0 ? conserved : free] ?? -1;
}

/** The first of some vectors, with entries up to about 1, that the earlier ones give to within rounding. */
function firstDependent(vectors: Float64Array[]): number {
  return vectors.findIndex((vector, v) => {
    const size = largest(vector);
    const pivot = vector.findIndex((value) => Math.abs(value) === size);
    if (size < 1e-12) return true;
    for (const later of vectors.slice(v + 1)) {
      const multiple = later[pivot] / vector[pivot];
      later.forEach((value, i) => (later[i] = value - multiple * vector[i]));
    }
    return false;
  });
}
