import { Gpu } from "../../gpu/gpu.js";
import { LoadedParts } from "../../gpu/parts/loaded-parts.js";
import { choose, type Choice } from "../../methods/parts/choice.js";
import type { Division, Model } from "../../problem/model.js";
import type { Piece } from "../../space/parts/piece.js";
import { piecesOf } from "../../space/parts/pieces.js";
import { DeviceKeeper } from "../device-keeper.js";
import type { Attempt } from "./attempt.js";
import { mergedColumns } from "./levels.js";

const [LEAST_ROOM, MOST_ROOM] = [2 ** 12, 2 ** 27];

/** The parts and their method for one set of parameter values. It needs no device. */
export interface Assembly {
  readonly model: Model;
  readonly pieces: readonly Piece[];
  readonly choice: Choice;
  readonly columns: ReturnType<typeof mergedColumns>;
}

export function assemble(model: Model): Assembly {
  const pieces = piecesOf(model);
  return { model, pieces, choice: choose(model, pieces), columns: mergedColumns(model.division as Division, pieces) };
}

/** Owns what stays on the device from window to window. */
export class PartEngine extends DeviceKeeper {
  /** For the waveforms of a window, in bytes. Refinement takes as much again. */
  room = Math.min(MOST_ROOM, this.gpu.largestBuffer / 2);
  /** The latest window that converged, until the next is begun. */
  finished: Attempt | undefined;
  private loaded: LoadedParts | undefined;

  /** Makes ready for a window. */
  async load(pieces: readonly Piece[]): Promise<LoadedParts> {
    this.release();
    if (this.loaded?.pieces === pieces) return this.loaded;
    this.requireAlive();
    this.restartOn(this.gpu);
    const loaded = (this.loaded = new LoadedParts(this.gpu, pieces));
    await this.gpu.compiled();
    await this.gpu.settle();
    return loaded;
  }

  keep(attempt: Attempt): void {
    this.finished = attempt;
    if (this.isDisposed) this.release();
  }

  get canShrink(): boolean {
    return this.room > LEAST_ROOM;
  }

  shrink(): void {
    this.restartOn(Object.assign(new Gpu(this.gpu.device), { peakBytes: this.gpu.peakBytes }));
    this.room /= 2;
  }

  protected restartOn(gpu: Gpu): void {
    this.release();
    this.loaded?.dispose();
    [this.gpu, this.loaded] = [gpu, undefined];
  }

  private release(): void {
    this.finished?.dispose();
    this.finished = undefined;
  }
}
