import { transferShader, type TransferKind } from "../../../shaders/transfer.js";
import type { Shader } from "../../../shaders/template.js";
import type { Column } from "../../expression/evaluate.js";
import { joined } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import { packTables } from "../../gpu/tables.js";
import { range } from "../../space/grid.js";
import { injection, interpolation, type Transfer } from "../../space/transfers.js";
import type { CoarseProblem } from "./hierarchy.js";

/** The GPU work that passes between a level and the next coarser one. */
export interface Link {
  /** Sets up the coarse problem for the fine level's error. */
  readonly down: readonly Dispatch[];
  /** Adds the coarse level's answer to the fine iterate. */
  readonly up: readonly Dispatch[];
  /** For full multigrid: hands down the problem itself, and takes its solution as the first iterate. */
  readonly pose: readonly Dispatch[];
  readonly lift: readonly Dispatch[];
}

export interface LinkOptions {
  readonly isLinear: boolean;
  /** The sweep that follows a correction recomputes the first colour from its neighbours alone, so it needs none. */
  readonly skipsFirstColour: boolean;
  readonly fullMultigrid: boolean;
}

export function link(
  fine: Level,
  coarse: Level,
  problem: CoarseProblem,
  { isLinear, skipsFirstColour, fullMultigrid }: LinkOptions,
): Link {
  const restriction = load(coarse, problem.restriction);
  const prolongation = load(fine, problem.interpolation);
  const sampling = load(coarse, injection(problem.coarsening));
  const onCoarse = (kind: TransferKind, { shader, buffers }: Loaded, waveforms: Record<string, Level["u"]>): Dispatch =>
    coarse.dispatch(shader(kind), { nodes: coarse.all, fields: coarse.allFields, waveforms, buffers });
  const restrict = (source: Level["u"]): Dispatch =>
    onCoarse("restrict", restriction, { source, goal: coarse.rhs, cleared: coarse.u });
  const inject = (kind: TransferKind): Dispatch => onCoarse(kind, sampling, { source: fine.u, goal: coarse.u });

  const waveforms = { source: coarse.u, goal: fine.u };
  const nodes = skipsFirstColour && fine.colours.length > 1 ? joined(fine.colours.slice(1)) : fine.active;
  const correct = fine.dispatch(prolongation.shader("correct"), {
    nodes,
    fields: fine.allFields,
    waveforms,
    buffers: prolongation.buffers,
  });
  const lift = (): Dispatch[] => {
    const smooth = problem.interpolation.nodeWeights
      ? prolongation
      : load(fine, interpolation(fine.mesh.grid, coarse.mesh.grid, 4));
    return fine.onUnknowns(smooth.shader("lift"), { waveforms, buffers: smooth.buffers });
  };
  return {
    // The full approximation scheme solves for the injected iterate plus the correction.
    down: [
      fine.residual("waveform"),
      restrict(fine.scratch),
      ...(isLinear ? [] : [inject("copy"), coarse.residual("rhs")]),
    ],
    up: isLinear ? [correct] : [inject("subtract"), correct],
    pose: fullMultigrid ? [restrict(fine.rhs), inject("copy")] : [],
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
