import { CLOCK_ROWS, PLAN_HEADER } from "../../../shaders/own-steps.js";
import type { Shader } from "../../../shaders/template.js";
import type { Column } from "../../expression/evaluate.js";
import type { NodeSet } from "../../gpu/arena.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import { packTables } from "../../gpu/tables.js";
import type { ChosenOptions, MethodContext, Relaxation } from "../relaxation.js";
import type { KnownTerms } from "./known-terms.js";

/** Mesa ends a thread's loops after 65,535 rounds. That is also a fraction of a second. */
export const DISPATCH_ROUNDS = 2 ** 15;

/** What a method that takes its own steps is made of. */
export interface StepperParts {
  readonly name: string;
  readonly options: ChosenOptions;
  readonly shader: Shader;
  readonly known: KnownTerms;
  readonly nodes: NodeSet;
  readonly tables: readonly Column[];
  /** Tables that do not go by node. */
  readonly lists?: readonly ArrayLike<number>[];
  readonly buffers?: Record<string, GPUBuffer>;
  /** How many clocks there are, and the words of the whole state. */
  readonly lanes: number;
  readonly stateWords: number;
  /** The steps that one dispatch may try. */
  readonly attempts: number;
  /** If it estimates the error of the result: the relative tolerance that is its unit. */
  readonly tolerance?: number;
  /** What it counts beside its steps. */
  readonly counts?: "conservative" | "windows";
}

/** The steps of one window. */
export interface Course {
  /** The start, and the times to hit. */
  readonly times: readonly number[];
  /** If given, each step is a level, up to this many. */
  readonly mostSteps?: number;
  /** The spacing of the levels in the history, if a pass is to start from them. */
  readonly backStep: number;
}

/** A kernel that steps through a window by itself, in as many dispatches as that takes. It has no iterations. */
export class Stepper implements Relaxation {
  readonly name: string;
  readonly options: ChosenOptions;
  readonly takesOwnSteps = true;
  readonly assumedFactor = 0;
  readonly needsAcceleration = false;
  readonly mayHideSlowModes = false;
  readonly state: GPUBuffer;
  readonly progress: GPUBuffer;
  private readonly plan: GPUBuffer;
  private readonly work: Dispatch;
  private readonly level: Level;
  /** The copy on the host that `state` is known to equal. */
  private held: Float32Array | undefined;

  constructor(
    { finest, mostSteps }: MethodContext,
    readonly parts: StepperParts,
  ) {
    const { arena, u, mesh } = (this.level = finest);
    [this.name, this.options] = [parts.name, parts.options];
    const state = (this.state = arena.storage("state of the cells", 4 * parts.stateWords));
    const progress = (this.progress = arena.storage("progress", 4 * (1 + 2 * mostSteps)));
    const plan = (this.plan = arena.storage("plan", 4 * (PLAN_HEADER.length + 4 * mostSteps)));
    const tables = arena.upload("tables by node", packTables(parts.tables, mesh.geometry.inside, parts.lists));
    const buffers = { state, progress, plan, tables, ...parts.buffers };
    this.work = finest.dispatch(parts.shader, { nodes: parts.nodes, waveforms: { u }, buffers, option: 0 });
  }

  begin(): undefined {}

  /** Takes the window that was set some steps further. */
  iteration(): readonly Dispatch[] {
    return [this.work];
  }

  /** Without `from`, the steps start anew from the waveforms' history. */
  setCourse({ times, mostSteps, backStep }: Course, from: Float32Array | undefined): void {
    const { gpu } = this.level.arena;
    const { attempts, lanes } = this.parts;
    const header = { levels: mostSteps ?? times.length - 1, keepsSteps: mostSteps ? 1 : 0, attempts, backStep };
    const intervals = times.slice(1).flatMap((end, i) => [times[i], end - times[i], end, 0]);
    gpu.write(this.plan, Float32Array.from([...PLAN_HEADER.map((name) => header[name]), ...intervals]));
    if (from && from !== this.held) gpu.write(this.state, from);
    gpu.submit((encoder) => encoder.clearBuffer(this.state, 0, from ? 4 * CLOCK_ROWS.length * lanes : undefined));
    this.held = undefined;
  }

  async readState(): Promise<Float32Array> {
    const state = new Float32Array(this.parts.stateWords);
    await this.level.arena.gpu.read(this.state, state);
    return (this.held = state);
  }
}
