import { COLORMAPS } from "../view/colormaps.js";
import { html, setAttributes, setText } from "../view/dom.js";
import { formatToStep } from "../view/numbers.js";
import { cutNode } from "../view/scene.js";
import { plotsOf, type PlotAxes, type SpaceAxis } from "../view/settings.js";
import type { Display, DisplayAttribute } from "./attributes.js";
import type { Player } from "./player.js";
import { nodeScale, parameterScale, SliderRow } from "./sliders.js";
import { chooser, icon, iconButton, offer, setSlider } from "./widgets.js";

export interface Actions {
  set(attribute: DisplayAttribute | "paused", value: string | boolean): void;
  seek(level: number): void;
  restart(): void;
  setParameter(name: string, value: number): void;
}

export interface Shown {
  readonly title: string;
  readonly player: Player;
  readonly display: Display;
  readonly isPaused: boolean;
  /** The values of the parameters in the problem, around which their sliders lie. */
  readonly initial: ReadonlyMap<string, number>;
}

const SPEEDS = [0.25, 0.5, 1, 2, 4];

function labelOf(plot: PlotAxes, dimensions: number): string {
  if (plot === "t") return "Over time";
  if (plot.length === 1) return dimensions === 1 ? "Curve" : `Along ${plot}`;
  const axes = [...plot].join("–");
  return plot[1] === "t" ? `Space-time ${axes}` : dimensions === 2 ? "Heat map" : `Slice ${axes}`;
}

const labelled = (label: string, control: HTMLElement): HTMLElement => html("label", {}, label, control);

/** Everything around the picture. It keeps no state: it shows the element's, and reports what the visitor does. */
export class Controls {
  readonly header: HTMLElement;
  readonly footer: HTMLElement;
  readonly #actions: Actions;
  readonly #title = html("div", { class: "title", part: "title" });
  readonly #scrubber = html("input", { type: "range", min: 0, max: 1, value: 0, "aria-label": "Time" });
  readonly #progress = html("progress", { max: 1, value: 0, "aria-label": "Solved" });
  readonly #time = html("span", { class: "time" });
  readonly #brushValue = html("input", { type: "number", step: "any", placeholder: "auto" });
  readonly #brushSize = html("input", { type: "range", min: 0.01, max: 0.25, step: 0.01 });
  readonly #hint = html("span", { class: "hint" });
  readonly #brushPanel = html(
    "div",
    { class: "panel", hidden: true },
    labelled("Brush value", this.#brushValue),
    labelled("Size", this.#brushSize),
    this.#hint,
  );
  readonly #sliderGrid = html("div", { class: "sliders", part: "sliders" });
  readonly #choosers: Record<"field" | "plot" | "colormap" | "range" | "speed", HTMLSelectElement>;
  readonly #buttons: Record<"play" | "endless" | "paint", HTMLButtonElement>;
  /** Rows outlive changes of their values, so that a drag goes on. */
  #rows = new Map<string, SliderRow>();
  #shown: Shown | undefined;
  #timeWidth = 0;

  constructor(actions: Actions) {
    this.#actions = actions;
    const setting = (attribute: DisplayAttribute, label: string, standard = ""): HTMLSelectElement =>
      chooser(label, (value) => actions.set(attribute, value !== standard && value));
    const { field, plot, colormap, range, speed } = (this.#choosers = {
      field: setting("field", "Field"),
      plot: setting("plot", "Plot"),
      colormap: setting("colormap", "Colours", COLORMAPS[0]),
      range: setting("range", "Scale", "all"),
      speed: setting("speed", "Speed", "1"),
    });
    const { play, endless, paint } = (this.#buttons = {
      play: iconButton("pause", "Pause", () => actions.set("paused", !this.#shown?.isPaused)),
      endless: iconButton("endless", "Endless", () => actions.set("endless", !this.#shown?.display.isEndless)),
      paint: iconButton("paint", "Paint", () => actions.set("paint", !this.#shown?.display.isPainting)),
    });
    play.classList.add("main");
    endless.title = "Run on past the end of the span";
    paint.title = "Paint into the field";
    for (const button of [endless, paint]) button.append(html("span", {}, button.ariaLabel ?? ""));
    const panel = html(
      "div",
      { class: "panel", hidden: true },
      labelled("Colours", colormap),
      labelled("Scale", range),
      labelled("Speed", speed),
    );
    const settings = iconButton("settings", "Display settings", () => {
      panel.hidden = !panel.hidden;
      settings.ariaExpanded = String(!panel.hidden);
    });
    settings.ariaExpanded = "false";

    this.#scrubber.addEventListener("input", () => {
      const level = this.#scrubber.valueAsNumber;
      actions.set("paused", true);
      actions.seek(level);
    });
    this.#brushValue.addEventListener("input", () => actions.set("brush-value", this.#brushValue.value || false));
    this.#brushSize.addEventListener("input", () => actions.set("brush-size", this.#brushSize.value));

    this.header = html("div", { class: "header", part: "header" }, this.#title, field, plot);
    const timeline = html("div", { class: "timeline" }, this.#progress, this.#scrubber);
    const tools = html(
      "div",
      { class: "tools" },
      iconButton("restart", "Restart", actions.restart),
      endless,
      paint,
      settings,
    );
    const transport = html("div", { class: "transport", part: "transport" }, play, timeline, this.#time, tools);
    this.footer = html("div", { class: "footer" }, transport, this.#brushPanel, panel, this.#sliderGrid);
    this.show(undefined);
  }

  /** After any change but that of the time. */
  show(shown: Shown | undefined): void {
    if (shown?.initial !== this.#shown?.initial) [this.#rows, this.#timeWidth] = [new Map(), 0];
    this.#shown = shown;
    this.header.inert = this.footer.inert = false;
    this.header.hidden = this.footer.hidden = !shown?.display.hasControls;
    if (!shown) return;
    const { title, player, display, isPaused } = shown;
    const { fields, axes } = player.solver;
    const plots = plotsOf(axes);
    const { plot = plots[0], colormap = COLORMAPS[0], range = "all" } = display.view;
    const isMap = plot.length === 2;
    const pairs = (values: readonly string[]): string[][] => values.map((value) => [value, value]);
    const choosers = this.#choosers;
    setText(this.#title, title);
    this.#title.title = title;
    const all = isMap || fields.length === 1 ? [] : [["", "All fields"]];
    offer(choosers.field, [...all, ...pairs(fields)], display.view.field ?? (all.length > 0 ? "" : fields[0]));
    const dimensions = Object.keys(axes).length;
    offer(
      choosers.plot,
      plots.map((each) => [each, labelOf(each, dimensions)]),
      plot,
    );
    offer(choosers.colormap, pairs(COLORMAPS), colormap);
    (choosers.colormap.parentElement as HTMLElement).hidden = !isMap;
    const scale = typeof range === "string" ? range : range.join("..");
    const given = typeof range === "string" ? [] : [[scale, range.join(" to ")]];
    offer(choosers.range, [["all", "All times"], ["current", "Current time"], ...given], scale);
    const speeds = [...new Set([...SPEEDS, display.speed])].sort((a, b) => a - b);
    offer(
      choosers.speed,
      speeds.map((speed) => [String(speed), `${speed}×`]),
      String(display.speed),
    );

    const { play, endless, paint } = this.#buttons;
    const label = isPaused ? "Play" : "Pause";
    if (play.title !== label) play.replaceChildren(icon(isPaused ? "play" : "pause"));
    setAttributes(play, { "aria-label": label, title: label });
    const isPeriodic = Boolean(player.model.time.period);
    setAttributes(endless, { "aria-pressed": String(display.isEndless), hidden: isPeriodic });
    setAttributes(paint, { "aria-pressed": String(display.isPainting), hidden: isPeriodic || plot.includes("t") });
    this.#brushPanel.hidden = !display.isPainting || plot.includes("t");
    if (!this.#brushValue.matches(":focus")) this.#brushValue.value = String(display.brush.value ?? "");
    setSlider(this.#brushSize, display.brush.size);
    setText(this.#hint, isMap ? "Drag on the picture. Shift paints the lowest value." : "Drag to reshape the curve.");
    this.#showSliders(shown, plot);
    this.showTime();
  }

  /** They belong to a problem that is on its way out. */
  freeze(): void {
    this.header.inert = this.footer.inert = true;
  }

  /** For each frame. */
  showTime(): void {
    if (!this.#shown) return;
    const { player } = this.#shown;
    const { recording, reach, level, solver } = player;
    const t = recording.timeOf(level);
    const { length } = solver.t;
    const text = `t = ${formatToStep(t, (solver.t[length - 1] - solver.t[0]) / length, 3)}`;
    setText(this.#time, text);
    // It never shrinks, so that the scrubber beside it holds still.
    this.#time.style.width = `${(this.#timeWidth = Math.max(this.#timeWidth, text.length - 1))}ch`;
    setAttributes(this.#scrubber, { min: reach[0], max: reach[1] });
    // A screen reader would speak every frame.
    if (this.#shown.isPaused || !this.#scrubber.matches(":focus")) this.#scrubber.ariaValueText = text;
    setSlider(this.#scrubber, level);
    const solved = Math.max(0, recording.end - 1 - reach[0]) / (reach[1] - reach[0]);
    if (this.#progress.value !== solved) this.#progress.value = solved;
  }

  #showSliders({ player, display, initial }: Shown, plot: PlotAxes): void {
    const rows = new Map<string, SliderRow>();
    const add = (key: string, value: number, create: () => SliderRow): void => {
      const row = this.#rows.get(key) ?? create();
      row.value = value;
      rows.set(key, row);
    };
    for (const [axis, nodes] of Object.entries(player.solver.axes) as [SpaceAxis, Float64Array][]) {
      if (plot.includes(axis)) continue;
      const scale = nodeScale(nodes);
      const cut = (position: number): void => {
        const at = { ...this.#shown?.display.view.at, [axis]: scale.valueAt(scale.stepOf(position)) };
        this.#actions.set(
          "at",
          Object.entries(at)
            .map((entry) => entry.join("="))
            .join(" "),
        );
      };
      const position = scale.valueAt(cutNode(nodes, display.view.at?.[axis]));
      add(`cut ${axis}`, position, () => new SliderRow(`at ${axis}`, `Cut at ${axis}`, scale, cut));
    }
    for (const [name, ends] of display.sliders) {
      const change = (value: number): void => this.#actions.setParameter(name, value);
      const create = (): SliderRow => new SliderRow(name, name, parameterScale(initial.get(name) ?? 0, ends), change);
      add(`${name}=${ends}`, player.model.parameters.get(name) ?? 0, create);
    }
    this.#rows = rows;
    const elements = [...rows.values()].map(({ element }) => element);
    const { children } = this.#sliderGrid;
    if (elements.length !== children.length || elements.some((element, i) => element !== children[i]))
      this.#sliderGrid.replaceChildren(...elements);
  }
}
