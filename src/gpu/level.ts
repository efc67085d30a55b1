import { HOLD_SHADER } from "../../shaders/hold.js";
import { bytesOf, chunksFor, type Layout } from "../../shaders/layout.js";
import { GATHER } from "../../shaders/point-equation.js";
import { timeColumnsOf } from "../../shaders/point-terms.js";
import { residualShader, type ResidualOutput } from "../../shaders/residual.js";
import type { Shader } from "../../shaders/template.js";
import { bind, evaluate, type Bindings, type Column } from "../expression/evaluate.js";
import { ONE } from "../expression/tree.js";
import { onDemand } from "../on-demand.js";
import type { Coupling } from "../space/couplings.js";
import { range } from "../space/grid.js";
import { COUPLINGS, nodesWhere, type Mesh } from "../space/mesh.js";
import type { Operator } from "../space/operator.js";
import { colours } from "../space/ordering.js";
import type { Stencil } from "../space/stencil.js";
import type { TimeWindow } from "../time/schedule.js";
import { joined, type Arena, type Job, type NodeSet, type Waveform } from "./arena.js";
import type { Dispatch } from "./gpu.js";
import type { WindowMemory } from "./memory/window-memory.js";
import { columnLength, columnLevels, packColumns, packTables } from "./tables.js";

const GRAPH = onDemand(() => import("../space/graph.js"));

export function waveform(arena: Arena, label: string, layout: Layout): Waveform {
  return { buffer: arena.storage(label, bytesOf(layout)), layout };
}

/** An operator's shaders and its tables by time level, which all grids that use it share. */
export class LoadedOperator {
  readonly times: GPUBuffer;
  readonly operator: Operator;
  private readonly shaders = new Map<string, Shader>();

  constructor(
    private readonly arena: Arena,
    operator: Operator,
    private readonly constants: Bindings,
    mostSteps: number,
    /** Of a problem with fractional derivatives. */
    readonly memory?: WindowMemory,
  ) {
    this.operator = memory?.ownStepOf(operator) ?? operator;
    this.times = arena.storage("tables by time", 4 * timeColumnsOf(this.operator).length * columnLength(mostSteps));
  }

  /** Generates a shader once, however many grids use it. */
  shader(key: string, generate: (operator: Operator) => Shader): Shader {
    const shader = this.shaders.get(key) ?? generate(this.operator);
    this.shaders.set(key, shader);
    return shader;
  }

  prepare(window: TimeWindow): void {
    const { ofTime, formula } = this.operator;
    if (timeColumnsOf(this.operator).length === 0) return;
    const levels = columnLevels(chunksFor(window.steps));
    const bindings = bind(this.constants, {
      t: levels.map((level) => window.dataTimeOf(level)),
      ...this.memory?.prepare(window, levels),
    });
    const weights = formula.even ? [] : Array.from(levels, (level) => window.weightsOf(level));
    const columns = [
      ...[...ofTime.values()].map((value) => evaluate(value, bindings, levels.length)),
      // The first steps of a multistep formula have a lower order, and so fewer weights.
      ...range(formula.even ? 0 : formula.order).map((j) => Float64Array.from(weights, (ofLevel) => ofLevel[j] ?? 0)),
    ];
    this.arena.gpu.write(this.times, packColumns(columns, levels.length));
  }
}

/** The buffers that every level's kernels share. */
export interface Shared {
  readonly window: GPUBuffer;
  readonly moved: GPUBuffer;
  readonly scratch: GPUBuffer;
}

export interface LevelParts {
  readonly mesh: Mesh;
  readonly stencils: readonly Stencil[];
  readonly operator: LoadedOperator;
  readonly u: Waveform;
  readonly rhs: Waveform;
  readonly isFinest: boolean;
  /** Whether its kernels add to `shared.moved`. By default, only the finest level's do. */
  readonly notesMovement?: boolean;
}

/** The time-discrete equations on one grid: its waveforms, tables and sets of nodes. */
export class Level {
  readonly mesh: Mesh;
  readonly operator: LoadedOperator;
  readonly u: Waveform;
  readonly rhs: Waveform;
  /** Laid out like `rhs`, in a buffer that all levels share. */
  readonly scratch: Waveform;
  readonly colours: readonly NodeSet[];
  /** The nodes with an unknown; those and the ones with given values; those and the ones outside the region. */
  readonly active: NodeSet;
  readonly inside: NodeSet;
  readonly all: NodeSet;
  readonly allFields: { first: number; count: number };
  private readonly notesMovement: boolean;
  private readonly tables: GPUBuffer;
  private readonly freeSets: NodeSet[] | undefined;

  constructor(
    readonly arena: Arena,
    private readonly shared: Shared,
    { mesh, stencils, operator, u, rhs, isFinest, notesMovement = isFinest }: LevelParts,
  ) {
    [this.mesh, this.operator, this.u, this.rhs] = [mesh, operator, u, rhs];
    this.notesMovement = notesMovement;
    this.scratch = { buffer: shared.scratch, layout: rhs.layout };
    this.allFields = { first: 0, count: rhs.layout.fields };
    const { grid, active, geometry } = mesh;
    const { neighbours, ofSpace, masks, gathers } = operator.operator;
    const matrices = gathers.length > 0 ? GATHER.now.matricesOf(operator.operator) : [];
    const couplings = matrices.map((name) => mesh.couplings.get(name) as Coupling);
    const sets = arena.nodeSets(grid, [
      ...(couplings.length > 0 ? GRAPH.now.graphColours(mesh, couplings) : colours(mesh, neighbours)),
      nodesWhere(grid.count, (node) => geometry.inside[node] && !active[node]),
      nodesWhere(grid.count, (node) => !geometry.inside[node] && !active[node]),
    ]);
    this.colours = sets.slice(0, -2);
    [this.active, this.inside, this.all] = [joined(this.colours), joined(sets.slice(0, -1)), joined(sets)];
    this.freeSets =
      masks[0] === ONE
        ? undefined
        : arena.nodeSets(
            grid,
            mesh.free.map((free) => nodesWhere(grid.count, (node) => free[node])),
          );
    // A coarse node may fall on a singularity that the problem's own nodes miss. That only steers the iteration.
    const columns = [...ofSpace.values()].map((fill) =>
      isFinest ? fill(mesh, stencils) : finite(fill(mesh, stencils)),
    );
    const lists = couplings.flatMap((coupling) => COUPLINGS.now.tablesOf(coupling));
    this.tables = arena.upload("tables by node", packTables(columns, active, lists));
  }

  /** Whether some active nodes have fields that are given. */
  get hasMasks(): boolean {
    return this.freeSets !== undefined;
  }

  unknownsOf(field: number): NodeSet {
    return this.freeSets?.[field] ?? this.active;
  }

  /** Prepares a kernel on this grid. By default it has this level's `u` and `rhs`, and its operator's tables. */
  dispatch(
    shader: Shader,
    { waveforms = { u: this.u, rhs: this.rhs }, buffers, ...job }: Partial<Job> & Pick<Job, "nodes">,
  ): Dispatch {
    const all = {
      window: this.shared.window,
      moved: this.shared.moved,
      tables: this.tables,
      times: this.operator.times,
      result: this.scratch.buffer,
      ...this.operator.memory?.buffers,
      ...buffers,
    };
    return this.arena.dispatch(shader, { option: Number(this.notesMovement), ...job, waveforms, buffers: all });
  }

  /** Prepares a kernel that must leave given values alone. */
  onUnknowns(shader: Shader, job: Partial<Job>): Dispatch[] {
    if (!this.freeSets) return [this.dispatch(shader, { ...job, nodes: this.active, fields: this.allFields })];
    return this.freeSets.flatMap((nodes, first) =>
      nodes.count ? [this.dispatch(shader, { ...job, nodes, fields: { first, count: 1 } })] : [],
    );
  }

  residual(output: ResidualOutput, result = this.scratch.buffer, nodes = this.active): Dispatch {
    const shader = this.operator.shader(
      `residual ${output}`,
      (operator) => this.operator.memory?.productShader(operator, output) ?? residualShader(operator, output),
    );
    return this.dispatch(shader, { nodes, buffers: { result } });
  }

  hold(): Dispatch[] {
    return this.onUnknowns(HOLD_SHADER, { waveforms: { u: this.u } });
  }
}

function finite(column: Column): Column {
  const orZero = (value: number): number => (Number.isFinite(value) ? value : 0);
  return typeof column === "number" ? orZero(column) : column.map(orZero);
}
