import { Arena } from "../gpu/arena.js";
import type { Gpu } from "../gpu/gpu.js";
import { plannedSteps, WindowState } from "../gpu/window-state.js";
import type { Model } from "../problem/model.js";
import { checkSystem } from "../space/checks.js";
import { System } from "../space/system.js";
import { Workspace } from "./workspace.js";

/** WebGPU's default limit on a storage binding. */
const DEFAULT_BINDING_BYTES = 2 ** 27;

/** Checks all that can be checked without a device, so that bad input is named as such on any machine. */
export function checkedSystem(model: Model, device?: GPUDevice, offsets?: readonly number[]): System {
  plannedSteps(model, device?.limits.maxStorageBufferBindingSize ?? DEFAULT_BINDING_BYTES);
  const system = new System(model, offsets);
  checkSystem(system);
  return system;
}

/** Owns a solver's GPU memory: the window's waveforms, and the workspace for the current parameters. */
export class Engine {
  readonly state: WindowState;
  setupSeconds = 0;
  private current: Workspace | undefined;
  private readonly arena: Arena;
  private isDisposed = false;

  constructor(
    readonly gpu: Gpu,
    model: Model,
  ) {
    this.arena = new Arena(gpu);
    this.state = gpu.guard(() => new WindowState(this.arena, model, plannedSteps(model, gpu.largestBuffer)));
  }

  /** The workspace for a system. Another system's is freed first, so the peak stays that of one. */
  async workspaceFor(system: System): Promise<Workspace> {
    if (this.current?.system === system) return this.current;
    const began = performance.now();
    this.current?.dispose();
    this.current = undefined;
    const workspace = (this.current = await Workspace.create(this.gpu, system, this.state));
    this.setupSeconds += (performance.now() - began) / 1000;
    if (this.isDisposed) workspace.dispose();
    return workspace;
  }

  dispose(): void {
    this.isDisposed = true;
    this.current?.dispose();
    this.arena.dispose();
  }
}
