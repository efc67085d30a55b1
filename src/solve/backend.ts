// What the solver and its loop over windows need of a way to solve windows. There are two: on the whole grid, and on subdomains.
import type { Part } from "../on-demand.js";
import type { Model } from "../problem/model.js";
import type { StepRecord } from "../time/record.js";
import type { DeviceKeeper } from "./device-keeper.js";
import type { WindowValues } from "./levels.js";
import type { Observer } from "./observer.js";
import type { PassOptions, Progress } from "./options.js";
import type { StoredRecord } from "./records.js";
import type { Report, Tally } from "./report.js";

/** All that a pass needs to go on from between two windows. It lies on the host, so it outlives the device. */
export interface Saved {
  /** The position among the problem's levels up to which the solution is finished. */
  readonly at: number;
  /** The position at which the pass was given its values, if it was. */
  readonly restart?: number;
  /** Of a pass that chooses its own steps. */
  readonly steps?: StepRecord;
  readonly tally?: Tally;
}

/** How a backend's state lies in a checkpoint. The problem, the parameters and the tally are stored for it. */
export interface StateFormat<State extends Saved = Saved> {
  encode(state: State): StoredRecord<object>;
  decode(record: StoredRecord<object>, model: Model): State;
}

/** Lives as long as its solver. */
export interface Backend<State extends Saved = Saved> {
  readonly engine: DeviceKeeper;
  /** With the latest parameters. */
  readonly model: Model;
  readonly format: Part<StateFormat<State>>;
  /** Takes other parameters, or refuses them. */
  use(model: Model, isMidPass: boolean): void;
  emptyReport(): Report;
  initialState(): State;
  /** Refuses options that it cannot follow, and gives the state for `start`, if there is one. */
  stateFor(options: PassOptions): State | undefined;
  newPass(start: State | undefined, isEndless: boolean): Promise<Pass<State>>;
}

/** One pass over the span. `restore` comes before all but `prepare` and `save`. */
export interface Pass<State extends Saved = Saved, Window = unknown> {
  readonly engine: DeviceKeeper;
  readonly report: Report;
  readonly start: State;
  /** How far it has come and where it ends, in a measure of its own. */
  readonly reached: number;
  readonly end: number;
  readonly steps?: StepRecord;
  /** Whether its state is to be saved after each window. */
  readonly savesEachWindow: boolean;

  /** Work before the first window, which gives the state to start from. `check` throws if the pass is to end. */
  prepare?(check: () => void): Promise<State>;
  restore(state: State): Promise<void>;
  /** The state after the last finished window. It may be asked for at any moment. */
  save(): Promise<State>;
  /** Goes on with the parameters that its backend was given. */
  switchTo(model: Model): Promise<void>;
  /** Finishes a window, but not past `limit`. */
  advance(observer: Observer<Window>, limit?: number): Promise<Window>;
  /** At a window's end if it is finished, and else at its start. */
  progressOf(window: Window, isFinished: boolean): Pick<Progress, "fraction" | "t">;
  valuesOf(window: Window, isFinished: boolean): WindowValues;
  /** Whether the values of a finished window can be read. After a repair, another window may have taken its place. */
  holds(window: Window): boolean;
  /** Gives the report its status, as soon as the last window is finished. */
  conclude(): void;
  /** Work after the last window has been shown. */
  finish?(check: () => void): Promise<void>;
  /** Afterwards: the start of another pass, if that would be more accurate and is worth making. */
  sharperStart?(): State | undefined;
}
