import { nodesOf } from "../expression/tree.js";
import type { Model } from "../problem/model.js";
import { withParameters } from "../problem/read.js";
import type { Solver } from "../solve/solver.js";
import { clamp } from "../view/numbers.js";
import { Recording } from "../view/recording.js";
import { nearestNode } from "../view/scene.js";
import { Feed, type FeedOwner, type Pass } from "./feed.js";
import type { Pace } from "./pace.js";

export interface Playback {
  readonly isAwake: boolean;
  readonly isPlaying: boolean;
  readonly isEndless: boolean;
  readonly speed: number;
}

export interface PlayerOwner extends Pick<FeedOwner, "onWindow" | "onEnd" | "onFailure"> {
  /** Something to show has changed. It is called in an animation frame. */
  onFrame(): void;
}

/** The last level stays this long before playing starts again. */
const LINGER_SECONDS = 0.8;
/** After a longer gap between frames, playing slows down instead of jumping. */
const LONGEST_STRIDE_SECONDS = 0.25;

/** A solver's levels as a film: the playhead, and the passes that keep levels ready for it. */
export class Player {
  readonly recording: Recording;
  readonly #feed: Feed;
  readonly #owner: PlayerOwner;
  readonly #pace: Pace;
  #playback: Playback;
  /** In levels. Beyond the recording's end, it waits for the solver. */
  #position = 0;
  /** The furthest level that this pass has shown. */
  #furthest = 0;
  #lingered = 0;
  /** Whether the recording holds more than the problem's own solution: paint, or parameters changed on the way. */
  #isAltered = false;
  #holds = 0;
  #request = 0;
  #lastFrame: number | undefined;
  #lastPicture = -Infinity;
  /** Counts the passes asked for, so that one that had to read its start can tell if it is still wanted. */
  #turn = 0;

  constructor(
    readonly solver: Solver,
    public model: Model,
    pace: Pace,
    playback: Playback,
    owner: PlayerOwner,
  ) {
    [this.#pace, this.#playback, this.#owner] = [pace, playback, owner];
    const recording = (this.recording = new Recording(
      solver,
      2 * pace.windowLevels,
      model.integrals?.map(({ name }) => name),
    ));
    const thenRefresh =
      <T>(report: (value: T) => void) =>
      (value: T): void => {
        if (this.#feed.state !== "solving") this.#position = clamp(recording.end - 1, 0, this.#position);
        this.#position = Math.max(this.#position, recording.first);
        this.refresh();
        report(value);
      };
    this.#feed = new Feed(solver, model.parameters, recording, {
      isAwake: () => this.#playback.isAwake,
      wantsMore: () => this.#wantsMore(),
      isWaiting: () => !recording.holds(this.level),
      onWindow: thenRefresh(owner.onWindow),
      onEnd: thenRefresh<void>(owner.onEnd),
      onFailure: thenRefresh(owner.onFailure),
    });
    void this.#begin();
  }

  get level(): number {
    return Math.floor(this.#position);
  }

  get state(): Feed["state"] {
    return this.#feed.state;
  }

  /** The first and the last level that the visitor can go to. */
  get reach(): [number, number] {
    const last = this.solver.t.length - 1;
    if (!this.#playback.isEndless) return [0, last];
    return [Math.min(this.recording.first, this.level), Math.max(last, this.#furthest, this.level)];
  }

  set playback(playback: Playback) {
    const wasEndless = this.#playback.isEndless;
    this.#playback = playback;
    if (playback.isEndless && !wasEndless) void this.#goOn(this.recording.end - 1);
    if (!playback.isEndless && wasEndless) this.restart();
    this.#feed.wake();
    this.refresh();
  }

  seek(level: number): void {
    this.#position = level;
    this.#lingered = 0;
    if (this.level < this.recording.first) void this.#begin();
    else if (this.state === "failed") this.#position = clamp(this.recording.end - 1, 0, this.#position);
    this.#feed.wake();
    this.refresh();
  }

  seekTime(t: number): void {
    const { first, times } = this.recording;
    const planned = this.solver.t;
    const last = planned.length - 1;
    if (!this.#playback.isEndless || t <= planned[last] || t === Infinity) this.seek(nearestNode(planned, t));
    else if (t >= times[0] && t <= times[times.length - 1]) this.seek(first + nearestNode(times, t));
    else this.seek(last + Math.round(((t - planned[last]) * last) / (planned[last] - planned[0])));
  }

  /** Back to the initial values, without paint. */
  restart(): void {
    this.#position = this.#lingered = 0;
    this.recording.truncate(0);
    void this.#begin();
  }

  /** A run with an end is solved anew, and keeps its time. An endless or painted one goes on from the level on show. */
  setParameters(values: Record<string, number>): void {
    const model = withParameters(this.model, values);
    const movesRegion = nodesOf(...(model.region ? [model.region] : [])).some(
      (leaf) => leaf.kind === "name" && model.parameters.get(leaf.name) !== this.model.parameters.get(leaf.name),
    );
    this.model = model;

    if (movesRegion && this.#playback.isEndless) this.restart();
    else if (!movesRegion && (this.#playback.isEndless || this.#isAltered)) void this.#goOn(this.level);
    else void this.#begin({ isPatient: true });
  }

  /** Every field at a level that is held. */
  read(level: number): Promise<Float32Array[]> {
    const { recording } = this;
    return Promise.all(
      this.solver.fields.map((_, f) => recording.read(recording.offsetOf(f, level), recording.frameLength)),
    );
  }

  /** Solves on from other values at a level. Resolves once there are new levels. */
  branch(level: number, frames: readonly Float32Array[]): Promise<void> {
    return this.#begin({ from: { level, t: this.recording.timeOf(level), frames } });
  }

  /** Time stands still while `work` runs. */
  async holding(work: () => Promise<void>): Promise<void> {
    this.#holds++;
    try {
      await work();
    } catch (error) {
      if (this.recording.times.length > 0) this.#owner.onFailure(error);
    } finally {
      this.#holds--;
      this.refresh();
    }
  }

  /** Moves the playhead as playing for so long would, as far as levels are ready. */
  advance(seconds: number): void {
    const { isPlaying, speed } = this.#playback;
    if (!isPlaying || !this.recording.holds(this.level)) return;
    const stride = Math.min(seconds, LONGEST_STRIDE_SECONDS) * speed * this.#pace.levelsPerSecond;
    const { first, end } = this.recording;
    const position = this.#position + stride;
    // A period's last level is its first.
    this.#position = this.model.time.period
      ? first + ((position - first) % Math.max(1, end - 1 - first))
      : Math.min(position, end - 1);
    this.#feed.wake();
  }

  refresh(): void {
    if (this.#playback.isAwake) this.#request ||= requestAnimationFrame((now) => this.#animate(now));
  }

  dispose(): void {
    this.#playback = { ...this.#playback, isAwake: false };
    cancelAnimationFrame(this.#request);
    this.#feed.dispose();
    this.solver.dispose();
  }

  #animate(now: number): void {
    this.#request = 0;
    const { isPlaying, isAwake } = this.#playback;
    const seconds = Math.min((now - (this.#lastFrame ?? now)) / 1000, LONGEST_STRIDE_SECONDS);
    const isMoving = isPlaying && isAwake && this.#holds === 0;
    if (isMoving && this.#feed.isWorking && now - this.#lastPicture < this.#pace.busyFrameMs) return this.refresh();
    this.#lastPicture = now;
    const isAtEnd = (): boolean => this.level >= this.recording.end - 1;
    const isFinished = this.state === "finished";
    if (isMoving && isAtEnd() && isFinished && (this.#lingered += seconds) > LINGER_SECONDS) this.seek(0);
    else if (isMoving) this.advance(seconds);
    this.#furthest = Math.max(this.#furthest, this.level);
    this.#owner.onFrame();
    // At the end of the levels, the next window calls for a frame.
    const goesOn = isMoving && (!isAtEnd() || isFinished);
    this.#lastFrame = goesOn ? now : undefined;
    if (goesOn) this.refresh();
  }

  /** A run that fits is solved to its end. Any other stays a window ahead of the playhead. */
  #wantsMore(): boolean {
    const { capacity, end } = this.recording;
    const { length } = this.solver.t;
    const isFinite = !this.#playback.isEndless;
    return (isFinite && (capacity >= length || end >= length)) || end - 1 - this.level <= this.#pace.windowLevels;
  }

  #begin(pass: Pick<Pass, "from" | "isPatient"> = {}): Promise<void> {
    this.#turn++;
    this.#furthest = 0;
    this.#isAltered = pass.from !== undefined;
    this.refresh();
    return this.#feed.begin({ ...pass, parameters: this.model.parameters, isEndless: this.#playback.isEndless });
  }

  async #goOn(level: number): Promise<void> {
    // Levels hold no velocity, so a wave that went on from one would lose its motion. Nor do they hold a memory.
    if (
      this.model.time.isSecondOrder ||
      this.model.delays ||
      this.model.fields.some(({ isHidden, shownAs, order }) => (isHidden && !shownAs) || order)
    )
      return this.level < this.solver.t.length ? void this.#begin() : this.restart();
    if (!this.recording.holds(level) || (level === 0 && !this.#isAltered)) return void this.#begin();
    const turn = ++this.#turn;
    await this.holding(async () => {
      const frames = await this.read(level);
      if (turn === this.#turn) void this.branch(level, frames);
    });
  }
}
