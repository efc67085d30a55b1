import { brief } from "../errors.js";
import { bind, evaluate, valueAt, type Bindings } from "../expression/evaluate.js";
import { onDemand } from "../on-demand.js";
import { shiftAt, sideName, type Condition, type Model } from "../problem/model.js";
import type { Couplings } from "./couplings.js";
import { Geometry, type Arm } from "./geometry.js";
import { gapOf, positionOf, type Grid } from "./grid.js";

export const COUPLINGS = onDemand(() => import("./couplings.js"));

/** The arms of a node, in the order of the bits of `Mesh.sidesOf`. */
export function armsOf(model: Model): Arm[] {
  return model.axes.flatMap((_, axis) => [-1, 1].map((sign) => ({ axis, sign })));
}

export function conditionOn(model: Model, field: number, { axis, sign }: Arm): Condition | undefined {
  return model.fields[field].conditions.get(sideName(model.axes[axis].name, sign));
}

/** Whether the region's edge is closed to a field, as opposed to giving its value. */
export function hasWall({ region, fields }: Model, field: number): boolean {
  return region !== undefined && fields[field].conditions.get("region")?.kind !== "value";
}

/** Whether some side gives a field's value on a part only. */
export const hasContacts = ({ fields }: Model): boolean =>
  fields.some(({ conditions }) => [...conditions.values()].some(({ given }) => given));

/** A grid, and what the problem makes of each node. */
export class Mesh {
  readonly geometry: Geometry;
  /** Per node, a bit for each side that it lies on. */
  readonly sides: Uint8Array;
  /** Per field, 1 where it is unknown: inside the region, and on no side that gives its value. */
  readonly free: readonly Uint8Array[];
  /** 1 where any field is unknown. */
  readonly active: Uint8Array;
  /** Per field, whether it exists at only some nodes. */
  readonly isPadded: readonly boolean[];

  constructor(
    private readonly model: Model,
    readonly grid: Grid,
    outer: Bindings,
    /** Per field, nodes that count as inside the region. A coarse grid needs some beyond a wall, to cover all of it. */
    covered?: readonly (Uint8Array | undefined)[],
    readonly couplings: Couplings = new Map(),
  ) {
    const sums = couplings.size > 0 ? COUPLINGS.now.sumsOf(couplings, grid) : [];
    this.geometry = new Geometry(grid, model.region, bind(outer, Object.fromEntries(sums)));
    this.sides = sidesOf(grid);
    this.active = new Uint8Array(grid.count);
    this.isPadded = model.fields.map(({ within }) => within !== undefined);
    this.free = model.fields.map(({ within }, field) => {
      const exists = within ? evaluate(within, this.geometry, grid.count) : 1;
      const given = this.givingSides(field);
      const inside = covered?.[field] ?? this.geometry.inside;
      const free = new Uint8Array(grid.count);
      for (let node = 0; node < grid.count; node++) {
        if (inside[node] && valueAt(exists, node) && !given[node]) free[node] = this.active[node] = 1;
      }
      return free;
    });
  }

  get hasContacts(): boolean {
    return hasContacts(this.model);
  }

  /** A bit for each side that gives the field's value all along it. */
  valueSides(field: number): number {
    return armsOf(this.model).reduce(
      (bits, arm, i) => (conditionOn(this.model, field, arm)?.kind === "value" ? bits | (1 << i) : bits),
      0,
    );
  }

  /** Per node, a bit for each side that gives the field's value there, as a whole or by a part. */
  givingSides(field: number): Uint8Array {
    const { sides, geometry, grid } = this;
    const whole = this.valueSides(field);
    const giving = sides.map((bits) => bits & whole);
    armsOf(this.model).forEach((arm, i) => {
      const part = conditionOn(this.model, field, arm)?.given;
      if (!part) return;
      const nodes = nodesWhere(grid.count, (node) => sides[node] & (1 << i));
      const holds = evaluate(part, geometry.at(nodes), nodes.length);
      nodes.forEach((node, k) => valueAt(holds, k) && (giving[node] |= 1 << i));
    });
    return giving;
  }

  pointOf(node: number): Record<string, number> {
    const { axes } = this.grid;
    const at = axes.map((axis, a) => positionOf(axis, axis.nodes[this.grid.indexOn(a, node)]));
    return Object.fromEntries(axes.map(({ name }, a) => [name, at[a] + (a ? 0 : shiftAt(axes, at[1]))]));
  }

  /** Where a node is, for messages: ["x = 0.5", "y = 1"]. */
  describe(node: number): string[] {
    if (this.model.matrices) return [`row i = ${node}`];
    return Object.entries(this.pointOf(node)).map(([axis, position]) => `${axis} = ${brief(position)}`);
  }
}

function sidesOf(grid: Grid): Uint8Array {
  const [bx = [0], by = [0], bz = [0]] = grid.axes.map((axis, a) =>
    axis.nodes.map((_, place) => (Number(!gapOf(axis, place, -1)) | (Number(!gapOf(axis, place, 1)) << 1)) << (2 * a)),
  );
  const sides = new Uint8Array(grid.count);
  let node = 0;
  for (const z of bz) for (const y of by) for (const x of bx) sides[node++] = x | y | z;
  return sides;
}

/** The nodes that pass a test, ascending. */
export function nodesWhere(count: number, test: (node: number) => unknown): Uint32Array {
  const nodes = new Uint32Array(count);
  let found = 0;
  for (let node = 0; node < count; node++) if (test(node)) nodes[found++] = node;
  return nodes.slice(0, found);
}

/** " at x = 0.5, t = 1", or nothing if there is nothing to say. */
export const atPlace = (parts: string[]): string => (parts.length > 0 ? ` at ${parts.join(", ")}` : "");
