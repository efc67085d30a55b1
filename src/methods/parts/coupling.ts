// The one form of all methods for subdomains. An iteration is a list of phases. In each, some parts are solved through
// the whole window, side by side, and then the waveforms on their ends are blended into those of others.
import { MOST_ECHOES } from "../../../shaders/parts/sweep.js";
import type { Piece } from "../../space/parts/piece.js";
import type { Clock } from "../../time/parts/clock.js";
import { merged, scaled, type Blend, type Transfer } from "../../time/parts/transfers.js";

/** Where a waveform on an interface begins among all of them, in rows. A row has a value for each node along y. */
export type Channel = number;

export interface End {
  /** Whether `input` is the value or the flux that comes in. With an impedance, it is that flux plus impedance·trace. */
  readonly kind: "value" | "flux";
  readonly impedance: number;
  /** The condition also holds 2·Σ ratioᵏ·trace, from k·lag stages earlier. */
  readonly echo?: { readonly ratio: number; readonly lag: number };
  /** The trace of a wave also holds this times the acceleration. */
  readonly lead?: number;
  /** Where the trace is taken, in columns of nodes. */
  readonly probe: number;
  readonly input: Channel;
  /** The value or, with an impedance, what the stage's Robin condition holds. */
  readonly trace: Channel;
  /** The flux that came in. */
  readonly flux: Channel;
}

/** One solve of a part. */
export interface Task {
  readonly piece: Piece;
  readonly clock: Clock;
  /** Left and right. An outer side has none. */
  readonly ends: (End | undefined)[];
  /** It has no sources and starts from rest, and is no part of the solution. */
  readonly isCorrection: boolean;
}

/** `goal += theta·(blend − goal)`. The gap between the two, times `gain`, estimates an error of the field. */
export interface Exchange {
  readonly goal: number;
  readonly blend: Blend;
  readonly theta: number;
  readonly gain: number;
}

export interface Phase {
  readonly tasks: readonly Task[];
  /** They run at once, so none reads another's goal. */
  readonly exchanges: readonly Exchange[];
}

export class Coupling {
  /** First the parts, in their order. */
  readonly tasks: Task[];
  readonly phases: Phase[] = [];
  /** Makes the first inputs from traces that hold the first guess. */
  opening: readonly Exchange[] = [];
  readonly options: Record<string, string | number | number[]> = {};
  rows = 0;

  constructor(pieces: readonly Piece[], clocks: readonly Clock[]) {
    this.tasks = pieces.map((piece, p) => ({ piece, clock: clocks[p], ends: [], isCorrection: false }));
  }

  /** Gives a task its end on one side, 0 being the left. */
  open(task: Task, side: number, kind: End["kind"], more: Partial<End> = {}): End {
    const channel = (): Channel => (this.rows += task.clock.times.length) - task.clock.times.length;
    const probe = side * (task.piece.x.length - 1);
    return (task.ends[side] = {
      kind,
      impedance: 0,
      probe,
      input: channel(),
      trace: channel(),
      flux: channel(),
      ...more,
    });
  }
}

export type Source = readonly [channel: Channel, transfer: Transfer, factor: number];

/** For each stage of the goal, the sum of the sources. */
export function exchanges(goal: Channel, sources: readonly Source[], theta = 1, gain = 0): Exchange[] {
  return sources[0][1].map((_, stage) => ({
    goal: goal + stage + 1,
    blend: sources.flatMap(([channel, transfer, factor]) =>
      transfer[stage].map(([row, weight]) => [channel + row, factor * weight] as const),
    ),
    theta,
    gain,
  }));
}

/** The echoes in the trace of a row. Those from before the window are left out, on both sides of the interface alike. */
export function echoesOf({ echo }: End, row: number): Blend {
  const blend: Blend[number][] = [];
  for (let k = 1; echo && row - k * echo.lag > 0 && k <= MOST_ECHOES; k++) {
    const at = row - k * echo.lag;
    const [lower, weight] = [Math.floor(at), 2 * echo.ratio ** k];
    blend.push([lower, weight * (lower + 1 - at)], [lower + 1, weight * (at - lower)]);
  }
  return blend;
}

/** A transfer of the trace with the echoes that an end adds to it. */
export const withEchoes = (transfer: Transfer, end: End): Transfer =>
  end.echo
    ? transfer.map((blend, s) =>
        merged([...blend, ...echoesOf(end, s + 1).flatMap(([row, weight]) => scaled(transfer[row - 1] ?? [], weight))]),
      )
    : transfer;
