import { html, setAttributes } from "../view/dom.js";
import { clamp, formatNumber, formatToStep, type Interval } from "../view/numbers.js";
import { cutNode } from "../view/scene.js";
import { setSlider } from "./widgets.js";

const STEPS = 200;
/** Without given ends, a slider goes from the problem's value over this to the value times this. */
const DEFAULT_FACTOR = 4;
/** Ends that are further apart than this factor call for a logarithmic scale. */
const WIDEST_LINEAR = 50;

/** How a slider's whole steps stand for values. */
export interface Scale {
  readonly steps: number;
  valueAt(step: number): number;
  stepOf(value: number): number;
}

const typed = (text: string): number => (text.trim() ? Number(text.replaceAll("−", "-")) : NaN);

export function parameterScale(initial: number, ends?: Interval): Scale {
  const around = [initial / DEFAULT_FACTOR, initial * DEFAULT_FACTOR].sort((a, b) => a - b);
  const [least, most] = ends ?? (initial === 0 ? [-1, 1] : around);
  const ratio = most / least;
  const isLogarithmic = least * most > 0 && (!ends || Math.max(ratio, 1 / ratio) > WIDEST_LINEAR);
  const exactAt = (step: number): number =>
    isLogarithmic ? least * ratio ** (step / STEPS) : least + ((most - least) * step) / STEPS;
  const stepOf = (value: number): number => {
    const fraction = isLogarithmic ? Math.log(value / least) / Math.log(ratio) : (value - least) / (most - least);
    return clamp(Math.round(STEPS * (Number.isNaN(fraction) ? Number(value > most) : fraction)), 0, STEPS);
  };
  return {
    steps: STEPS,
    stepOf,
    valueAt(step) {
      if (step === 0 || step === STEPS) return step === 0 ? least : most;
      if (step === stepOf(initial)) return initial;
      const gap = exactAt(step + 1) - exactAt(step);
      return Math.abs(exactAt(step)) < gap / 2 ? 0 : typed(formatToStep(exactAt(step), gap, 2));
    },
  };
}

export function nodeScale(nodes: Float64Array): Scale {
  return {
    steps: nodes.length - 1,
    valueAt: (step) => typed(formatToStep(nodes[step], (nodes[nodes.length - 1] - nodes[0]) / nodes.length / 10, 4)),
    stepOf: (value) => cutNode(nodes, value),
  };
}

/** A name, a slider, and a box in which any value can be typed. */
export class SliderRow {
  readonly element: HTMLElement;
  readonly #scale: Scale;
  readonly #slider: HTMLInputElement;
  readonly #box: HTMLInputElement;
  #value = NaN;

  constructor(name: string, label: string, scale: Scale, onChange: (value: number) => void) {
    this.#scale = scale;
    const slider = (this.#slider = html("input", { type: "range", min: 0, max: scale.steps, "aria-label": label }));
    const box = (this.#box = html("input", { type: "text", "aria-label": `Value of ${label}`, spellcheck: "false" }));
    this.element = html("div", { class: "slider" }, html("var", { title: label }, name), slider, box);
    const change = (value: number): void => {
      this.value = value;
      onChange(value);
    };
    slider.addEventListener("input", () => change(scale.valueAt(slider.valueAsNumber)));
    box.addEventListener("change", () => {
      const value = typed(box.value.replace(",", "."));
      const isNumber = Number.isFinite(value);
      setAttributes(box, { "aria-invalid": !isNumber && "true", title: !isNumber && "Type a number, such as 0.5." });
      if (isNumber) change(value);
    });
  }

  set value(value: number) {
    if (value === this.#value) return;
    this.#value = value;
    this.#box.value = formatNumber(value, 7);
    setAttributes(this.#box, { "aria-invalid": false, title: false });
    setAttributes(this.#slider, { "aria-valuetext": this.#box.value });
    setSlider(this.#slider, this.#scale.stepOf(value));
  }
}
