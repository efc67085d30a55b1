import type { Levels } from "../solve/levels.js";
import type { Solver } from "../solve/solver.js";
import type { Recording } from "../view/recording.js";

/** A pass of the solver. Without `from` it begins at the initial values. */
export interface Pass {
  readonly from?: { readonly level: number; readonly t: number; readonly frames: readonly Float32Array[] };
  readonly isEndless: boolean;
  readonly parameters: ReadonlyMap<string, number>;
  /** Whether the pass before it is still worth showing until this one begins. */
  readonly isPatient?: boolean;
}

export interface FeedOwner {
  /** Whether to work at all, and whether to go on with the pass. */
  isAwake(): boolean;
  wantsMore(): boolean;
  /** Whether the level that the visitor waits for has yet to come. */
  isWaiting(): boolean;
  onWindow(t: Float64Array): void;
  onEnd(): void;
  onFailure(error: unknown): void;
}

/** While a slider moves, a pass gets this long to reach the level on show before a newer one replaces it. */
const PATIENCE_MS = 400;

/** Moves windows from a solver into a recording, for as long as they are wanted. One loop does it, so nothing races. */
export class Feed {
  state: "solving" | "finished" | "failed" = "solving";
  readonly #solver: Solver;
  readonly #recording: Recording;
  readonly #owner: FeedOwner;
  #next: Pass | undefined;
  #running: { pass: Pass; windows: AsyncGenerator<Levels, void>; began: number; isNew: boolean } | undefined;
  /** They wait for the first new levels of the newest pass. */
  #waiters: (() => void)[] = [];
  #parameters: Pass["parameters"];
  #isWorking = false;
  #isDisposed = false;

  /** `parameters` are those that the solver has. */
  constructor(solver: Solver, parameters: Pass["parameters"], recording: Recording, owner: FeedOwner) {
    [this.#solver, this.#parameters, this.#recording, this.#owner] = [solver, parameters, recording, owner];
  }

  get isWorking(): boolean {
    return this.#isWorking;
  }

  /** Whether the pass under way is about to be replaced, and of no more use. */
  get #isSuperseded(): boolean {
    return this.#isDisposed || (this.#next !== undefined && !this.#next.isPatient);
  }

  /** Replaces the pass under way. Resolves once the new one has recorded a level, or has ended. */
  begin(pass: Pass): Promise<void> {
    this.#next = { ...pass, isPatient: pass.isPatient && !this.#isSuperseded };
    this.state = "solving";
    if (pass.from) this.#recording.truncate(pass.from.level + 1);
    const arrival = new Promise<void>((resolve) => this.#waiters.push(resolve));
    this.wake();
    return arrival;
  }

  wake(): void {
    if (!this.#isWorking) void this.#work();
  }

  dispose(): void {
    this.#isDisposed = true;
    this.#release();
  }

  async #work(): Promise<void> {
    this.#isWorking = true;
    while (!this.#isDisposed && this.#owner.isAwake() && (this.#next || (this.#running && this.#owner.wantsMore()))) {
      try {
        if (this.#next && !this.#mayFinish()) await this.#switchTo(this.#next);
        else await this.#step();
      } catch (error) {
        this.#running = undefined;
        if (this.#isDisposed || this.#next) continue;
        this.state = "failed";
        this.#release();
        this.#owner.onFailure(error);
      }
    }
    this.#isWorking = false;
  }

  #mayFinish(): boolean {
    const running = this.#running;
    if (!running || this.#isSuperseded) return false;
    return (running.isNew || this.#owner.isWaiting()) && performance.now() - running.began < PATIENCE_MS;
  }

  async #switchTo(pass: Pass): Promise<void> {
    const solver = this.#solver;
    this.#next = undefined;
    await this.#running?.windows.return();
    if (pass.parameters !== this.#parameters) solver.setParameters(Object.fromEntries(pass.parameters));
    this.#parameters = pass.parameters;
    const { from } = pass;
    if (from && !pass.isEndless && from.level >= solver.t.length - 1) return this.#end();
    const start = from && {
      t: from.t,
      fields: Object.fromEntries(solver.fields.map((name, f) => [name, from.frames[f]])),
    };
    const windows = solver.windows({ ...(start && { start }), endless: pass.isEndless });
    this.#running = { pass, windows, began: performance.now(), isNew: true };
  }

  async #step(): Promise<void> {
    const running = this.#running;
    if (!running) return;
    const { value: levels } = await running.windows.next();
    if (this.#isSuperseded) return;
    if (levels) {
      const { from } = running.pass;
      // The old levels stay on show until there are new ones.
      if (running.isNew && !from) this.#recording.truncate(0);
      const skipped = running.isNew && from ? 1 : 0;
      running.isNew = false;
      await this.#recording.append(levels, skipped);
      if (this.#isSuperseded || levels.t.length === skipped) return;
      if (!this.#next) this.#release();
      this.#owner.onWindow(levels.t);
    } else this.#end();
  }

  #end(): void {
    this.#running = undefined;
    if (this.#next) return;
    this.state = "finished";
    this.#release();
    this.#owner.onEnd();
  }

  #release(): void {
    for (const resolve of this.#waiters.splice(0)) resolve();
  }
}
