import { hasCode, WaveRelaxError } from "../../errors.js";
import { ownDevice } from "../../gpu/device.js";
import { Gpu } from "../../gpu/gpu.js";
import { LoadedParts } from "../../gpu/parts/loaded-parts.js";
import { choose, type Choice } from "../../methods/parts/choice.js";
import type { Division, Model } from "../../problem/model.js";
import type { Piece } from "../../space/parts/piece.js";
import { piecesOf } from "../../space/parts/pieces.js";
import { mergedColumns } from "./levels.js";

/** So many losses with no finished window between them are no accident. */
const MOST_LOSSES = 3;
/** A driver that has been reset may need a moment before it offers an adapter. */
const RESET_MILLISECONDS = 1000;
const [LEAST_ROOM, MOST_ROOM] = [2 ** 16, 2 ** 27];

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

/** Owns the device, if the solver made it, and what stays on it from window to window. */
export class PartEngine {
  /** For the waveforms of a window, in bytes. Refinement takes as much again. */
  room: number;
  private loaded: LoadedParts | undefined;
  private losses = 0;
  private isDisposed = false;

  constructor(
    public gpu: Gpu,
    private readonly ownsDevice: boolean,
  ) {
    this.room = Math.min(MOST_ROOM, gpu.largestBuffer / 2);
  }

  async load(pieces: readonly Piece[]): Promise<LoadedParts> {
    if (this.loaded?.pieces === pieces) return this.loaded;
    this.requireAlive();
    this.unload();
    const loaded = (this.loaded = new LoadedParts(this.gpu, pieces));
    await this.gpu.compiled();
    await this.gpu.settle();
    return loaded;
  }

  /** After a fault, makes the next try likelier to succeed, or else throws it. */
  async mend(fault: unknown): Promise<void> {
    const isGone = hasCode(fault, "device-lost") || hasCode(fault, "no-adapter");
    const isFull = hasCode(fault, "out-of-memory");
    if (isFull ? this.room <= LEAST_ROOM : !isGone || !this.ownsDevice || this.losses >= MOST_LOSSES) throw fault;
    this.unload();
    const old = this.gpu;
    if (isFull) this.room /= 2;
    else if (this.losses++ > 0) await new Promise((resolve) => setTimeout(resolve, RESET_MILLISECONDS));
    const device = isFull ? old.device : await ownDevice().catch((another: unknown) => this.mend(another));
    if (!device) return;
    if (this.isDisposed && !isFull) device.destroy();
    this.requireAlive();
    this.gpu = Object.assign(new Gpu(device), { peakBytes: old.peakBytes });
    if (!isFull) old.device.destroy();
  }

  noteSuccess(): void {
    this.losses = 0;
  }

  dispose(): void {
    this.isDisposed = true;
    this.unload();
    if (this.ownsDevice) this.gpu.device.destroy();
  }

  private unload(): void {
    this.loaded?.dispose();
    this.loaded = undefined;
  }

  private requireAlive(): void {
    if (this.isDisposed) throw new WaveRelaxError("cancelled", "The solver was disposed.");
  }
}
