import { WaveRelaxError } from "../errors.js";
import { ownDevice } from "../gpu/device.js";
import { Gpu } from "../gpu/gpu.js";

/** On the caller's device, or else on a new one. */
export const gpuFor = async (device: GPUDevice | undefined): Promise<Gpu> => new Gpu(device ?? (await ownDevice()));

/** Holds a solver's device, and starts afresh when that is lost or full. A subclass owns what lies on it. */
export abstract class DeviceKeeper {
  setupSeconds = 0;
  protected isDisposed = false;

  constructor(
    public gpu: Gpu,
    /** Only then may it destroy the device, or replace a lost one. */
    readonly ownsDevice: boolean,
  ) {}

  abstract readonly canShrink: boolean;

  /** Frees everything, and plans for windows of half the length. */
  abstract shrink(): void;

  /** Frees everything, and goes on with this one. */
  protected abstract restartOn(gpu: Gpu): void;

  async renewDevice(): Promise<void> {
    const device = await ownDevice();
    if (this.isDisposed) device.destroy();
    this.requireAlive();
    const old = this.gpu;
    this.restartOn(new Gpu(device));
    this.gpu.peakBytes = old.peakBytes;
    old.device.destroy();
  }

  dispose(): void {
    this.isDisposed = true;
    this.restartOn(this.gpu);
    if (this.ownsDevice) this.gpu.device.destroy();
  }

  protected requireAlive(): void {
    if (this.isDisposed) throw new WaveRelaxError("cancelled", "The solver was disposed.");
  }
}
