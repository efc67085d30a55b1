// A pass over a saddle-point system begins from consistent values. They stay in float64, as its first steps magnify their errors.
import { bind, evaluate, valueAt } from "../../expression/evaluate.js";
import { frameNodes, valuesByNode } from "../../gpu/frames.js";
import { range } from "../../space/grid.js";
import { saddleOf } from "../../space/saddle/saddle.js";
import { Start } from "../../space/saddle/start.js";
import type { System } from "../../space/system.js";
import { carriedLevels, initialTime, timeAt } from "../../time/schedule.js";
import type { Snapshot } from "../snapshot.js";

/** The snapshot has either no history, or the given values of the fields that a user sees. */
export function withConsistentStart(system: System, snapshot: Snapshot): Snapshot {
  const { model, mesh } = system;
  const { time } = model;
  const start = new Start(saddleOf(system));
  const t = timeAt(time, snapshot.at);
  const given = snapshot.history?.map((frames) => valuesByNode(mesh, frames));
  const first = start.project(given ? start.fromShown(given, t) : start.initialAt(t), t);
  if (model.startsSteady && !given) start.project(start.settle(first, t), t);
  else start.addPressures(first, t, timeAt(time, snapshot.at + 1) - t);
  start.report(first, t);

  const states = new Map([[t, first]]);
  const levels = range(carriedLevels(time)).map((age) => {
    const earlier = given ? t : initialTime(time, -age);
    if (!states.has(earlier)) states.set(earlier, start.project(start.initialAt(earlier), earlier));
    return states.get(earlier) as Float64Array[];
  });
  const nodes = frameNodes(mesh);
  const history = first.map((_, f) =>
    new Float64Array(levels.length * nodes.length).map(
      (_, i) => levels[Math.floor(i / nodes.length)][f][nodes[i % nodes.length]],
    ),
  );
  const errors = model.fields.flatMap(({ name, exact }, f) => {
    if (!exact || given) return [];
    const values = evaluate(exact.value, bind(mesh.geometry, { t }), mesh.grid.count);
    const gaps = first[f].map((value, node) => Math.abs(value - valueAt(values, node))).filter(Number.isFinite);
    return [[name, gaps.reduce((a, b) => Math.max(a, b), 0)] as const];
  });
  const tally = { windows: 0, retries: 0, iterations: 0, history: [] };
  return { ...snapshot, history, tally: errors.length > 0 ? { ...tally, errors: Object.fromEntries(errors) } : tally };
}
