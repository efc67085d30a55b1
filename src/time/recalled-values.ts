// A delay or an integral in float64, for refinement. shaders/recall.ts is its twin.
import { bind, evaluate, keyOf, valueAt, type Column } from "../expression/evaluate.js";
import { pick } from "../space/geometry.js";
import type { Mesh } from "../space/mesh.js";
import type { ReadTaps, Recall } from "./recall.js";
import type { TimeWindow } from "./schedule.js";

/** Points × nodes per pass over the integrand. */
const PIECE = 2 ** 16;

export class RecalledValues {
  private readonly byNode: ReadonlyMap<string, Column>;

  constructor(
    readonly recall: Recall,
    private readonly mesh: Mesh,
  ) {
    const { geometry, grid } = mesh;
    this.byNode = new Map(
      [...recall.parts.ofSpace].map(([name, value]) => [name, evaluate(value, geometry, grid.count)]),
    );
  }

  /** `stateAt` gives each field by node, at a level as the window counts. */
  at(window: TimeWindow, level: number, stateAt: (level: number) => readonly Float64Array[]): Float64Array {
    const { recall } = this;
    const { count } = this.mesh.grid;
    const taps = recall.taps(window, [level]);
    const result = new Float64Array(count);
    for (let first = 0; first < count * taps.weights.length; first += PIECE) {
      const length = Math.min(PIECE, count * taps.weights.length - first);
      const nodes = new Uint32Array(length).map((_, i) => (first + i) % count);
      const points = nodes.map((_, i) => (first + i) / count);
      const reads = recall.term.reads.map(({ leaf }, r) => [
        keyOf(leaf),
        this.read(r, taps.reads[r], points, nodes, stateAt),
      ]);
      const bindings = bind(
        {
          get: (name) =>
            taps.byTime.has(name) ? pick(taps.byTime.get(name), points) : pick(this.byNode.get(name), nodes),
        },
        Object.fromEntries(reads),
      );
      const columns = new Map<string, ReturnType<typeof bindings.get>>();
      const once = { get: (name: string) => columns.get(name) ?? columns.set(name, bindings.get(name)).get(name) };
      const values = evaluate(recall.parts.mixed[0], once, length);
      for (let i = 0; i < length; i++)
        if (taps.weights[points[i]] !== 0) result[nodes[i]] += taps.weights[points[i]] * valueAt(values, i);
    }
    return result;
  }

  private read(
    index: number,
    { oldest, weights, shifts }: ReadTaps,
    points: Uint32Array,
    nodes: Uint32Array,
    stateAt: (level: number) => readonly Float64Array[],
  ): Float64Array {
    const { grid } = this.mesh;
    const [field, { places }] = [this.recall.fields[index], this.recall.term.reads[index]];
    return Float64Array.from(points, (point, i) => {
      let total = 0;
      for (let corner = 0; corner < 1 << places.length; corner++) {
        let [node, share] = [places.length > 0 ? 0 : nodes[i], 1];
        for (let a = places.length - 1; a >= 0; a--) {
          const [size, shift, upper] = [grid.size[a], shifts[a][point], (corner >> a) & 1];
          const place = (places[a].isAbsolute ? 0 : grid.indexOn(a, nodes[i])) + Math.floor(shift) + upper;
          node =
            node * size +
            (grid.axes[a].periodic ? ((place % size) + size) % size : Math.max(0, Math.min(size - 1, place)));
          share *= upper ? shift - Math.floor(shift) : 1 - shift + Math.floor(shift);
        }
        for (let j = 0; j < weights.length; j++)
          if (share * weights[j][point] !== 0)
            total += share * weights[j][point] * stateAt(oldest[point] + j)[field][node];
      }
      return total;
    });
  }
}
