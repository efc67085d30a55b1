import { transferShader, type TransferKind } from "../../../shaders/transfer.js";
import type { Shader } from "../../../shaders/template.js";
import type { Column } from "../../expression/evaluate.js";
import type { Job, NodeSet, Waveform } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import { packTables } from "../../gpu/tables.js";
import { range } from "../../space/grid.js";
import { injection, interpolation, type Transfer } from "../../space/transfers.js";
import type { CoarseProblem } from "./hierarchy.js";
import type { Smoother } from "./smoother.js";

/** The GPU work that passes between a level and the next coarser one. */
export interface Link {
  /** Sets up the coarse problem for the fine level's error, from the residual in its scratch waveform. */
  readonly down: readonly Dispatch[];
  /** Adds the coarse level's answer to the fine iterate. */
  readonly up: readonly Dispatch[];
  /** For full multigrid: hands down the problem itself, and takes its solution as the first iterate. */
  readonly pose: readonly Dispatch[];
  readonly lift: readonly Dispatch[];
  /**
   * Richardson's extrapolation. `remember` keeps the coarse solution. Once the fine level is solved too, `compare` takes
   * their difference, and `extrapolate` adds a quarter of it: about what the next finer grid will add.
   */
  readonly richardson?: Record<"remember" | "compare" | "extrapolate", Dispatch>;
}

export interface LinkOptions {
  readonly isLinear: boolean;
  readonly fullMultigrid: boolean;
  /** Asks for Richardson's extrapolation, and gives it a place in the scratch buffer. */
  readonly stash?: Waveform;
  readonly fineSmoother: Smoother;
  readonly coarseSmoother: Smoother;
}

export function link(
  fine: Level,
  coarse: Level,
  problem: CoarseProblem,
  { isLinear, fullMultigrid, stash, fineSmoother, coarseSmoother }: LinkOptions,
): Link {
  const restriction = load(coarse, problem.restriction);
  const prolongation = load(fine, problem.interpolation);
  const sampling = load(coarse, injection(problem.coarsening));
  /** With `historyOnly`, what follows overwrites the unknowns, so they need no values. */
  const onCoarse = (
    kind: TransferKind,
    { shader, buffers }: Loaded,
    waveforms: Job["waveforms"],
    historyOnly: boolean,
  ): Dispatch =>
    coarse.dispatch(shader(kind), {
      nodes: coarse.all,
      // The full approximation scheme needs the delays and integrals too. A linear correction has none.
      fields:
        kind === "copy" && buffers === sampling.buffers && !isLinear
          ? { first: 0, count: coarse.u.layout.fields }
          : coarse.allFields,
      waveforms,
      buffers,
      option: historyOnly ? coarse.active.count : 0,
    });
  const restrict = (source: Waveform, historyOnly: boolean): Dispatch =>
    onCoarse("restrict", restriction, { source, goal: coarse.rhs, cleared: coarse.u }, historyOnly);
  const inject = (kind: TransferKind, historyOnly = false): Dispatch =>
    onCoarse(kind, sampling, { source: fine.u, goal: coarse.u }, historyOnly);
  const onFine = (kind: TransferKind, { shader, buffers }: Loaded, nodes: NodeSet | undefined): Dispatch[] => {
    const job = { waveforms: { source: coarse.u, goal: fine.u }, buffers };
    return nodes
      ? [fine.dispatch(shader(kind), { ...job, nodes, fields: fine.allFields })]
      : fine.onUnknowns(shader(kind), job);
  };

  // Other parameters may bring grids that extrapolate, and must not need a new shader.
  if (fullMultigrid) fine.arena.gpu.kernel(sampling.shader("subtract"));
  const correct = onFine("correct", prolongation, fineSmoother.correctedNodes);
  const lift = (): Dispatch[] => {
    const smooth = problem.isSmooth ? load(fine, interpolation(fine.mesh.grid, coarse.mesh.grid, 4)) : prolongation;
    return onFine("lift", smooth, fineSmoother.liftedNodes);
  };
  const richardson = (kept: Waveform): Link["richardson"] => {
    const same = load(coarse, injection({ kept: coarse.mesh.grid.axes.map(({ nodes }) => range(nodes.length)) }));
    const linear = interpolation(fine.mesh.grid, coarse.mesh.grid, 2);
    const quarter = load(fine, {
      ...linear,
      axes: linear.axes.map((axis, a) => ({
        ...axis,
        weights: axis.weights.map((weight) => (a ? weight : -weight / 4)),
      })),
    });
    return {
      remember: onCoarse("copy", same, { source: coarse.u, goal: kept }, false),
      compare: onCoarse("subtract", sampling, { source: fine.u, goal: kept }, false),
      extrapolate: fine.dispatch(quarter.shader("correct"), {
        nodes: fine.active,
        fields: fine.allFields,
        waveforms: { source: kept, goal: fine.u },
        buffers: quarter.buffers,
      }),
    };
  };
  return {
    richardson: stash && richardson(stash),
    // The full approximation scheme solves for the injected iterate plus the correction.
    down: isLinear
      ? [restrict(fine.scratch, coarseSmoother.startsFromZero)]
      : [restrict(fine.scratch, true), inject("copy"), coarse.residual("rhs")],
    up: isLinear ? correct : [inject("subtract"), ...correct],
    pose: fullMultigrid ? [restrict(fine.rhs, true), inject("copy", !coarse.hasMasks)] : [],
    lift: fullMultigrid ? lift() : [],
  };
}

interface Loaded {
  readonly shader: (kind: TransferKind) => Shader;
  readonly buffers: { tables: GPUBuffer };
}

function load({ arena, mesh: { grid } }: Level, { taps, axes, nodeWeights }: Transfer): Loaded {
  const ofTap = (values: ArrayLike<number>, tap: number): Column =>
    new Float64Array(values.length / taps).map((_, place) => values[place * taps + tap]);
  const columns = [
    ...axes.flatMap(({ places, weights }) => range(taps).flatMap((tap) => [ofTap(places, tap), ofTap(weights, tap)])),
    ...(nodeWeights ?? []).flatMap((weights) =>
      range(taps ** axes.length).map((tap) => weights.subarray(tap * grid.count, (tap + 1) * grid.count)),
    ),
  ];
  const shape = { dimensions: axes.length, taps, hasNodeWeights: nodeWeights !== undefined };
  return {
    shader: (kind) => transferShader(kind, shape),
    buffers: { tables: arena.upload("transfer weights", packTables(columns)) },
  };
}
