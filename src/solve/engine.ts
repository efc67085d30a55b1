import { chunksFor, LEVELS_PER_CHUNK } from "../../shaders/layout.js";
import { hasCode } from "../errors.js";
import { Arena } from "../gpu/arena.js";
import { Gpu } from "../gpu/gpu.js";
import { plannedSteps, WindowState } from "../gpu/window-state.js";
import { onDemand } from "../on-demand.js";
import { takesOwnSteps, type Model } from "../problem/model.js";
import { checkSystem } from "../space/checks.js";
import { System } from "../space/system.js";
import { carriedLevels } from "../time/schedule.js";
import { DeviceKeeper } from "./device-keeper.js";
import { Workspace } from "./workspace.js";

const PERIODIC_CHECKS = onDemand(() => import("../space/periodic-checks.js"));

/** WebGPU's default limit on a storage binding. */
export const DEFAULT_BINDING_BYTES = 2 ** 27;

/** Checks all that can be checked without a device, so that bad input is named as such on any machine. */
export function checkedSystem(model: Model, device?: GPUDevice, offsets?: readonly number[]): System {
  plannedSteps(model, device?.limits.maxStorageBufferBindingSize ?? DEFAULT_BINDING_BYTES);
  // Such a method measures errors against a value, however far that falls below the first.
  const system = new System(model, takesOwnSteps(model) ? model.fields.map(() => 0) : offsets);
  checkSystem(system);
  if (model.time.period) PERIODIC_CHECKS.now.checkPeriodic(system);
  return system;
}

/** Owns a solver's GPU memory: the window's waveforms, and the workspace for the current parameters. */
export class Engine extends DeviceKeeper {
  private mostSteps: number;
  private state: WindowState | undefined;
  private current: Workspace | undefined;
  private arena: Arena;
  private readonly isPeriodic: boolean;

  constructor(gpu: Gpu, model: Model, ownsDevice = false) {
    super(gpu, ownsDevice);
    this.arena = new Arena(gpu);
    this.isPeriodic = model.time.period !== undefined;
    this.mostSteps = plannedSteps(model, gpu.largestBuffer);
  }

  /** The current workspace's system if that fits, since a new one costs a new set-up. */
  systemFor(model: Model, offsets: readonly number[]): System {
    const system = this.current?.system;
    const fits = system?.model === model && system.offsets.every((offset, f) => offset === offsets[f]);
    return fits ? system : new System(model, offsets);
  }

  /** The workspace for a system. Another system's is freed first, so the peak stays that of one. */
  async workspaceFor(system: System): Promise<Workspace> {
    if (this.current?.system === system) return this.current;
    this.requireAlive();
    const began = performance.now();
    this.current?.dispose();
    this.current = undefined;
    if (this.state && this.state.u.layout.history < chunksFor(carriedLevels(system.model.time))) {
      this.restartOn(this.gpu);
      this.mostSteps = Math.min(this.mostSteps, plannedSteps(system.model, this.gpu.largestBuffer));
    }
    const state = (this.state ??= this.gpu.guard(() => new WindowState(this.arena, system.model, this.mostSteps)));
    const workspace = (this.current = await Workspace.create(this.gpu, system, state));
    this.setupSeconds += (performance.now() - began) / 1000;
    if (this.isDisposed) workspace.dispose();
    return workspace;
  }

  /** As `workspaceFor`, but with shorter windows if memory runs out. That loses what the waveforms hold. */
  async fittingWorkspaceFor(system: System): Promise<Workspace> {
    for (;;) {
      try {
        return await this.workspaceFor(system);
      } catch (error) {
        if (!hasCode(error, "out-of-memory") || !this.canShrink) throw error;
        this.shrink();
      }
    }
  }

  /** A window takes whole chunks of memory, however short it is. A period cannot be divided. */
  get canShrink(): boolean {
    return this.mostSteps > LEVELS_PER_CHUNK && !this.isPeriodic;
  }

  shrink(): void {
    this.restartOn(new Gpu(this.gpu.device));
    this.mostSteps = chunksFor(this.mostSteps / 2) * LEVELS_PER_CHUNK;
  }

  protected restartOn(gpu: Gpu): void {
    this.current?.dispose();
    this.arena.dispose();
    [this.gpu, this.arena, this.current, this.state] = [gpu, new Arena(gpu), undefined, undefined];
  }
}
