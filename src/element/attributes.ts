// The element's attributes are its whole state: its controls only set them. docs/element.md is their manual.
import { refuseArgument, suggest, WaveRelaxError } from "../errors.js";
import { shownFields, type Model } from "../problem/model.js";
import { axesOf } from "../solve/solution.js";
import type { Interval } from "../view/numbers.js";
import { checkSettings, type ViewSettings } from "../view/settings.js";

/** Those that say how a problem is shown. */
export const DISPLAY_ATTRIBUTES = [
  "field",
  "plot",
  "at",
  "colormap",
  "range",
  "arrows",
  "sliders",
  "controls",
  "time",
  "speed",
  "endless",
  "paint",
  "brush-value",
  "brush-size",
] as const;
export type DisplayAttribute = (typeof DISPLAY_ATTRIBUTES)[number];

export interface Display {
  view: ViewSettings;
  /** The parameters that have a slider, and its ends where they are given. */
  sliders: Map<string, Interval | undefined>;
  hasControls: boolean;
  /** The time at which to begin. */
  time?: number;
  speed: number;
  isEndless: boolean;
  isPainting: boolean;
  brush: { value?: number; size: number };
}

const DEFAULT_BRUSH_SIZE = 0.06;

function numberIn(text: string, attribute: string, [least, most]: Interval = [-1e30, 1e30]): number {
  const value = text.trim() === "" ? NaN : Number(text.replaceAll("−", "-"));
  if (value >= least && value <= most) return value;
  return refuseArgument(
    `Expected a number${most < 1e30 ? ` from ${least} to ${most}` : ""}, but found "${text}".`,
    attribute,
  );
}

function intervalIn(text: string, attribute: string): Interval {
  const ends = text.split("..");
  if (ends.length !== 2) refuseArgument(`Expected two ends such as 0..1, but found "${text}".`, attribute);
  const [least, most] = ends.map((end) => numberIn(end, attribute));
  return least < most ? [least, most] : refuseArgument(`In "${text}", the first end must be the smaller.`, attribute);
}

/** `a=1 b` as pairs. Commas and spaces around the signs do no harm. */
function entriesIn(text: string): [string, string | undefined][] {
  const words = text.replace(/\s*(=|\.\.)\s*/g, "$1").match(/[^\s,;]+/g) ?? [];
  return words.map((word) => word.split(/=(.*)/, 2) as [string, string | undefined]);
}

const READERS: Record<DisplayAttribute, (text: string, display: Display, model: Model) => void> = {
  field: (text, display, model) => setView(display, model, { field: text }),
  plot: (text, display, model) => setView(display, model, { plot: text as ViewSettings["plot"] }),
  colormap: (text, display, model) => setView(display, model, { colormap: text as ViewSettings["colormap"] }),
  at: (text, display, model) => {
    const cuts = entriesIn(text).map(([axis, value]) => [
      axis,
      value === undefined
        ? refuseArgument(`Expected a place such as z=0.5, but found "${axis}".`, "at")
        : numberIn(value, "at"),
    ]);
    setView(display, model, { at: Object.fromEntries(cuts) });
  },
  range: (text, display, model) =>
    setView(display, model, { range: text === "all" || text === "current" ? text : intervalIn(text, "range") }),
  arrows: (text, display, model) => {
    const names = entriesIn(text).map(([name]) => name) as [string, string];
    setView(display, model, { arrows: text === "none" ? undefined : names });
  },
  sliders: (text, display, { parameters }) => {
    display.sliders = new Map(
      entriesIn(text).map(([name, ends]) => {
        if (!parameters.has(name))
          refuseArgument(
            `"${name}" is not a number under "define". ${suggest(name, [...parameters.keys()])}`,
            "sliders",
          );
        return [name, ends === undefined ? undefined : intervalIn(ends, "sliders")];
      }),
    );
  },
  controls: (text, display) => {
    if (!["", "all", "none"].includes(text))
      refuseArgument(`Expected "all" or "none", but found "${text}".`, "controls");
    display.hasControls = text !== "none";
  },
  time: (text, display) => (display.time = text === "end" ? Infinity : numberIn(text, "time")),
  speed: (text, display) => (display.speed = numberIn(text, "speed", [0.01, 100])),
  // A periodic solution has no end to go past, and no start to paint into.
  endless: (_, display, { time }) => (display.isEndless = !time.period),
  paint: (_, display, { time }) => (display.isPainting = !time.period),
  "brush-value": (text, display) => (display.brush.value = numberIn(text, "brush-value")),
  "brush-size": (text, display) => (display.brush.size = numberIn(text, "brush-size", [0.001, 1])),
};

function setView(display: Display, model: Model, settings: ViewSettings): void {
  checkSettings(settings, { fields: shownFields(model), axes: axesOf(model) });
  Object.assign(display.view, settings);
}

/** An attribute at fault keeps its default, so that the rest still shows. */
export function readDisplay(
  element: Element,
  model: Model,
): { display: Display; faults: Map<DisplayAttribute, WaveRelaxError> } {
  const display: Display = {
    view: model.arrows ? { arrows: [model.fields[model.arrows[0]].name, model.fields[model.arrows[1]].name] } : {},
    sliders: new Map([...model.parameters.keys()].map((name) => [name, undefined])),
    hasControls: true,
    speed: 1,
    isEndless: false,
    isPainting: false,
    brush: { size: DEFAULT_BRUSH_SIZE },
  };
  const faults = new Map<DisplayAttribute, WaveRelaxError>();
  for (const name of DISPLAY_ATTRIBUTES) {
    const text = element.getAttribute(name);
    try {
      if (text !== null) READERS[name](text.trim(), display, model);
    } catch (error) {
      if (!(error instanceof WaveRelaxError)) throw error;
      faults.set(name, error);
    }
  }
  return { display, faults };
}
