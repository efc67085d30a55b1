import { describeAdapter } from "../gpu/device.js";
import { onDemand } from "../on-demand.js";
import type { Model } from "../problem/model.js";
import type { Problem } from "../problem/problem.js";
import { defaultTimes, withResultTimes } from "../problem/time.js";
import { createSolver } from "../solve/create.js";
import type { Solver } from "../solve/solver.js";
import { Picture } from "../view/picture.js";
import type { Brush, BrushSettings } from "./brush.js";
import { mayShortenWindows, paceOf, type Pace } from "./pace.js";
import { Player, type Playback, type PlayerOwner } from "./player.js";

const BRUSH = onDemand(() => import("./brush.js"));

export interface Prepared {
  readonly solver: Solver;
  readonly model: Model;
  readonly pace: Pace;
}

/** A solver whose windows are short enough for playing. */
export async function prepare(problem: Problem, model: Model, device: GPUDevice): Promise<Prepared> {
  // A film needs its times beforehand, and plays them at an even pace.
  const times = model.time.adaptive?.every ? defaultTimes(model.time) : undefined;
  const pace = paceOf(withResultTimes(model, times), describeAdapter(device).software);
  // Parts that carry waves have short windows of their own. Those that choose their steps do so over long ones.
  const hasOwnWindows = model.division?.parts.some((part) => part.isWave || part.model.time.adaptive);
  const window = mayShortenWindows(model) && !hasOwnWindows ? pace.windowSteps : model.settings.window;
  const shown = { ...problem, ...(times && { output: { times: [...times] } }), solver: { ...problem.solver, window } };
  return { model, pace, solver: await createSolver(shown, { device }) };
}

/** All that one problem takes while it is on show. */
export class Showing {
  readonly player: Player;
  readonly picture: Picture;
  /** The curves of `output.integrals`. */
  readonly integrals: Picture | undefined;
  #brush: Promise<Brush> | undefined;

  constructor({ solver, model, pace }: Prepared, playback: Playback, owner: PlayerOwner) {
    this.player = new Player(solver, model, pace, playback, owner);
    this.picture = new Picture(this.player.recording);
    const { integrals } = this.player.recording;
    this.integrals = integrals && new Picture(integrals);
  }

  /** Takes up the brush or, without settings, puts it away. */
  async paintWith(settings: BrushSettings | undefined): Promise<void> {
    if (settings) this.#brush ??= BRUSH.load().then(({ Brush }) => new Brush(this.player, this.picture));
    if (this.#brush) (await this.#brush).settings = settings;
  }

  /** Frees the solver. The picture stays, to stand in until another is ready. */
  stop(): void {
    this.player.dispose();
  }

  dispose(): void {
    this.stop();
    this.picture.dispose();
    this.integrals?.dispose();
    this.player.recording.dispose();
  }
}
