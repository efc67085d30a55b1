import { WaveRelaxError } from "../errors.js";
import type { Problem } from "../problem/problem.js";
import { readProblem, withParameters } from "../problem/read.js";
import type { Report } from "../solve/report.js";
import { html, setAttributes, styledShadow } from "../view/dom.js";
import { DISPLAY_ATTRIBUTES, readDisplay, type Display } from "./attributes.js";
import { Controls } from "./controls.js";
import { borrowDevice, forgiveLosses, returnDevice } from "./device.js";
import { Notice } from "./notice.js";
import { locateFault } from "./parsing.js";
import type { Playback } from "./player.js";
import { Presence } from "./presence.js";
import { prepare, Showing } from "./showing.js";
import { loadProblem, type ProblemSource } from "./source.js";
import { STYLE } from "./style.js";

/** None of these bubbles. */
export interface WaveRelaxEvents {
  /** A window was solved. `t` has the times of its levels. */
  window: CustomEvent<{ t: Float64Array; report: Report }>;
  /** The span was solved to its end. */
  done: CustomEvent<Report>;
  error: CustomEvent<WaveRelaxError>;
  /** The visitor changed a parameter. */
  parameter: CustomEvent<{ name: string; value: number }>;
}

interface TypedEvents {
  addEventListener<K extends keyof WaveRelaxEvents>(
    type: K,
    listener: (event: WaveRelaxEvents[K]) => void,
    options?: boolean | AddEventListenerOptions,
  ): void;
}

// A server that renders pages can import this module too.
const Base = (globalThis.HTMLElement ?? class {}) as unknown as new () => TypedEvents & HTMLElement;

/** `<wave-relax>`: solves a problem, and plays its solution. */
export class WaveRelaxElement extends Base {
  static readonly observedAttributes: readonly string[] = ["src", "paused", ...DISPLAY_ATTRIBUTES];

  #given: Problem | string | undefined;
  #problem: Problem | undefined;
  /** The problem's own parameters, and the changes to them. */
  #initial: ReadonlyMap<string, number> = new Map();
  #changes: Record<string, number> = {};
  /** The time to show once the problem is loaded. */
  #startTime: number | undefined;
  #loading: AbortController | undefined;
  #showing: Showing | undefined;
  /** The last problem's picture, until the new one has its own. */
  #standIn: Showing | undefined;
  #display: Display | undefined;
  /** The attributes that suited the problem on show, and the error of one that does not. */
  #accepted = new Map<string, string | null>();
  #fault: WaveRelaxError | undefined;
  #failure: unknown;
  /** Whether the visitor has asked their system for less motion. It is looked up once. */
  #wantsCalm: boolean | undefined;

  readonly #holder = html("div", { class: "picture" });
  readonly #curves = html("div", { class: "curves", part: "integrals" });
  readonly #presence = new Presence(this, {
    onWake: () => this.#update(),
    onContent: () => this.#given === undefined && !this.hasAttribute("src") && this.#replace(),
  });
  readonly #notice = new Notice(() => {
    forgiveLosses();
    this.#reload();
  });
  readonly #controls = new Controls({
    set: (attribute, value) => setAttributes(this, { [attribute]: value }),
    seek: (level) => this.#showing?.player.seek(level),
    restart: () => this.restart(),
    setParameter: (name, value) => {
      this.setParameters({ [name]: value });
      this.#fire("parameter", { name, value });
    },
  });

  constructor() {
    super();
    const { status, alert } = this.#notice;
    const stage = html("div", { class: "stage", part: "picture" }, this.#holder, this.#curves, status, alert);
    const { header, footer } = this.#controls;
    styledShadow(this, STYLE).append(html("div", { class: "frame" }, header, stage, footer));
  }

  /** The problem, or its text. Setting this or `src` starts anew. */
  get problem(): Problem | undefined {
    return typeof this.#given === "object" ? this.#given : this.#problem;
  }
  set problem(problem: Problem | string | null | undefined) {
    this.#given = problem ?? undefined;
    this.#replace();
  }

  get src(): string {
    return this.getAttribute("src") ?? "";
  }
  set src(address: string) {
    this.setAttribute("src", address);
  }

  get paused(): boolean {
    return this.hasAttribute("paused");
  }
  set paused(isPaused: boolean) {
    this.toggleAttribute("paused", Boolean(isPaused));
  }

  /** The time on show. Setting it goes to the nearest level. */
  get time(): number {
    const player = this.#showing?.player;
    return player ? player.recording.timeOf(player.level) : (this.#startTime ?? NaN);
  }
  set time(t: number) {
    if (Number.isNaN(Number(t))) throw new WaveRelaxError("invalid-argument", "Expected a number.", "time");
    if (this.#showing) this.#showing.player.seekTime(Number(t));
    else this.#startTime = Number(t);
  }

  /** Of the latest pass of the solver, as far as it has come. */
  get report(): Report | undefined {
    return this.#showing?.player.solver.report;
  }

  play(): void {
    this.paused = false;
  }

  pause(): void {
    this.paused = true;
  }

  /** Goes back to the initial values, and drops any paint. */
  restart(): void {
    this.#showing?.player.restart();
  }

  /** Changes numbers of `define`, as their sliders do. */
  setParameters(values: Record<string, number>): void {
    this.#showing?.player.setParameters(values);
    this.#changes = { ...this.#changes, ...values };
    if (this.#showing) this.#update();
    else this.#reload();
  }

  /** @internal */
  connectedCallback(): void {
    // Properties that were set before this class was defined hide its accessors.
    for (const name of ["src", "problem", "paused", "time"].filter((each) => Object.hasOwn(this, each))) {
      const value: unknown = Reflect.get(this, name);
      Reflect.deleteProperty(this, name);
      Reflect.set(this, name, value);
    }
    if (this.#wantsCalm === undefined) {
      this.#wantsCalm = !this.paused && matchMedia("(prefers-reduced-motion: reduce)").matches;
      if (this.#wantsCalm) this.pause();
    }
    this.#presence.start();
  }

  /** @internal */
  disconnectedCallback(): void {
    // An element that is only being moved is back by then.
    queueMicrotask(() => {
      if (this.isConnected) return;
      this.#presence.stop();
      this.#reload();
      this.#dropStandIn();
      returnDevice(this.#onDeviceLost);
    });
  }

  /** @internal */
  attributeChangedCallback(name: string, old: string | null, value: string | null): void {
    if (name === "src" && (old !== value || this.#given !== undefined)) {
      if (value !== null) this.#given = undefined;
      if (this.#given === undefined) this.#replace();
    } else if (old !== value || name === "time") {
      this.#update();
      if (name === "time" && this.#showing && this.#display?.time !== undefined) this.time = this.#display.time;
    }
  }

  readonly #onDeviceLost = (): void => {
    this.#reload();
    this.#dropStandIn();
  };

  /** Another problem. */
  #replace(): void {
    this.#reload();
    [this.#problem, this.#changes, this.#startTime] = [undefined, {}, undefined];
  }

  /** The same problem again, once the element is on screen. */
  #reload(): void {
    this.#loading?.abort();
    this.#loading = this.#failure = undefined;
    const showing = this.#showing;
    if (showing) {
      this.#startTime = this.hasAttribute("endless") ? undefined : this.time;
      this.#showing = undefined;
      showing.stop();
      if (this.#standIn) showing.dispose();
      else this.#standIn = showing;
      this.#holder.classList.add("stale");
      this.#controls.freeze();
    }
    // Several changes in a row load once.
    queueMicrotask(() => this.#update());
  }

  #dropStandIn(): void {
    this.#standIn?.dispose();
    this.#standIn = undefined;
    this.#holder.classList.remove("stale");
  }

  #source(): ProblemSource | undefined {
    const given = this.#problem ?? this.#given;
    if (given !== undefined) return { given };
    if (this.src) return { src: this.src };
    const text = this.querySelector(':scope > script[type="application/json"]')?.textContent;
    return text ? { given: text } : undefined;
  }

  async #load(source: ProblemSource, signal: AbortSignal): Promise<void> {
    let device: GPUDevice | undefined;
    try {
      this.#notice.wait("Loading…");
      const problem = await loadProblem(source, signal);
      signal.throwIfAborted();
      const own = await readProblem((this.#problem = problem));
      signal.throwIfAborted();
      // Changes that this problem refuses must not block it for good.
      const changes = this.#changes;
      this.#changes = {};
      const model = withParameters(own, changes);
      this.#changes = changes;
      device = await borrowDevice(this.#onDeviceLost);
      signal.throwIfAborted();
      this.#notice.wait("Compiling…");
      const prepared = await prepare({ ...problem, define: { ...problem.define, ...changes } }, model, device);
      if (signal.aborted) return prepared.solver.dispose();

      // What suited the last problem, and does not suit this one, is nobody's mistake.
      for (const name of readDisplay(this, model).faults.keys())
        if (this.#accepted.get(name) === this.getAttribute(name)) this.removeAttribute(name);
      this.#initial = own.parameters;
      const { solver } = prepared;
      const { display } = readDisplay(this, model);
      this.#showing = new Showing(prepared, this.#playback(display), {
        onFrame: () => this.#drawFrame(),
        onWindow: (t) => {
          this.#failure = undefined;
          this.#notice.fail(this.#fault);
          this.#fire("window", { t, report: solver.report });
        },
        onEnd: () => this.#fire("done", solver.report),
        onFailure: (error) => this.#fail(error),
      });
      // A still of the end says more than one of the initial values.
      this.time = this.#startTime ?? display.time ?? (this.#wantsCalm && this.paused ? Infinity : -Infinity);
      this.#update();
    } catch (error) {
      await locateFault(error);
      if (!signal.aborted) this.#fail(error, device !== undefined);
    }
  }

  #playback({ isEndless, speed }: Display): Playback {
    return { isAwake: this.#presence.isAwake, isPlaying: !this.paused, isEndless, speed };
  }

  /** Brings everything in line with the attributes. */
  #update(): void {
    const showing = this.#showing;
    if (!showing) {
      this.#notice.fail(this.#failure);
      if (this.#loading || !this.#presence.isAwake) return;
      const source = this.#source();
      if (source) return void this.#load(source, (this.#loading = new AbortController()).signal);
      this.#notice.wait("");
      this.#dropStandIn();
      return this.#controls.show(undefined);
    }
    const { player } = showing;
    const { display, faults } = readDisplay(this, player.model);
    this.#display = display;
    this.#accepted = new Map(
      DISPLAY_ATTRIBUTES.filter((name) => !faults.has(name)).map((name) => [name, this.getAttribute(name)]),
    );
    player.playback = this.#playback(display);
    showing.paintWith(display.isPainting ? display.brush : undefined).catch((error: unknown) => {
      if (showing === this.#showing && error !== this.#failure) this.#fail(error);
    });
    const title = this.#problem?.title ?? "";
    this.#controls.show({ title, player, display, isPaused: this.paused, initial: this.#initial });
    const [fault] = faults.values();
    const isNews = fault?.message !== this.#fault?.message;
    if (isNews) this.#fault = fault;
    this.#notice.fail(this.#failure ?? this.#fault);
    if (isNews && fault) this.#fire("error", fault);
  }

  #drawFrame(): void {
    if (!this.#showing || !this.#display) return;
    const { player, picture, integrals } = this.#showing;
    const isReady = player.recording.holds(player.level);
    if (isReady && !picture.element.parentNode) {
      this.#dropStandIn();
      this.#holder.append(picture.element);
      if (integrals) this.#curves.append(integrals.element);
    }
    picture.showNow(player.level, this.#display.view);
    integrals?.showNow(player.level, {});
    this.#controls.showTime();
    this.#notice.wait(isReady || player.state !== "solving" ? "" : "Solving…");
  }

  #fail(error: unknown, hasDevice = true): void {
    // The page's device is renewed, and the problem is loaded again.
    if (hasDevice && error instanceof WaveRelaxError && error.code === "device-lost") return;
    this.#failure = error;
    this.#dropStandIn();
    if (!this.#showing) this.#controls.show(undefined);
    this.#notice.wait("");
    this.#notice.fail(error);
    this.#fire("error", error as WaveRelaxError);
  }

  #fire<K extends keyof WaveRelaxEvents>(type: K, detail: WaveRelaxEvents[K]["detail"]): void {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }
}
