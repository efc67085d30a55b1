import { WaveRelaxError } from "../../src/errors.js";
import { parseProblem } from "../../src/io/problem-text.js";
import { isRecord } from "../../src/problem/rules.js";
import { html, type Child } from "../../src/view/dom.js";
import { clamp } from "../../src/view/numbers.js";
import { onClick } from "../page.js";
import { CONDITIONS, FORMULA, OPTIONAL_TEXT, shown, TEXT } from "./codecs.js";
import { withKey, withValue, type Path } from "./edits.js";
import { markFault } from "./fault.js";

const AXES = ["x", "y", "z"];
const SCHEMES = [
  "trapezoidal",
  "bdf1",
  "bdf2",
  "bdf3",
  "bdf4",
  "bdf5",
  "bdf6",
  "sdirk2",
  "leapfrog",
  "linear-acceleration",
];
const KEYS_IN_FORM = [
  "version",
  "title",
  "equations",
  "define",
  "initial",
  "boundary",
  "domain",
  "cells",
  "region",
  "time",
];
/** A longer list is for the JSON editor. */
const MOST_ROWS = 100;

const recordOf = (value: unknown): Record<string, unknown> => (isRecord(value) ? value : {});
const placeOf = (path: Path): string =>
  path
    .map((key) => (typeof key === "number" ? `[${key}]` : `.${key}`))
    .join("")
    .slice(1);
/** The form edits numbers, text and lists of them. */
const isPlain = (value: unknown): boolean => [value].flat().every((entry) => typeof entry !== "object");

/** The common keys of a problem as labelled boxes. The text stays the only state: each box edits its own piece of it. */
export class Form {
  readonly #root: HTMLElement;
  readonly #onEdit: (text: string) => void;
  #text = "";

  constructor(root: HTMLElement, onEdit: (text: string) => void) {
    [this.#root, this.#onEdit] = [root, onEdit];
  }

  /** Says whether the text can be shown as a form. */
  show(text: string): boolean {
    this.#text = text;
    let problem: unknown;
    try {
      problem = parseProblem(text);
    } catch {
      // The page reports it, through `mark`.
    }
    if (!isRecord(problem)) {
      this.#root.replaceChildren(html("p", { class: "note" }, "The form comes back once the JSON can be read."));
      return false;
    }
    const others = Object.keys(problem).filter((key) => !KEYS_IN_FORM.includes(key));
    const axes = AXES.filter((axis) => axis in recordOf(problem.domain));
    const sides = ["all", ...axes.flatMap((axis) => [`${axis}min`, `${axis}max`, axis]), "region"];
    const title = this.#box(["title"], problem.title, "Title", OPTIONAL_TEXT, "Untitled problem");
    title.classList.add("title");
    const sections: Child[] = [
      this.#row(["title"], title),
      this.#equations(problem.equations),
      this.#named("define", "Definitions", "definition", problem.define, [..."abcdfghk"], 1),
      this.#named("initial", "Initial values", "field", problem.initial, [..."uvwpqrs"], 0),
      (axes.length > 0 || "boundary" in problem) &&
        this.#named("boundary", "Boundary", "side", problem.boundary, sides, ""),
      this.#grid(problem, axes),
      this.#time(recordOf(problem.time)),
      others.length > 0 && html("p", { class: "note" }, `More keys are under JSON: ${others.join(", ")}.`),
      helpNote(),
    ];
    this.#root.replaceChildren(html("div", { class: "form" }, ...sections));
    return true;
  }

  mark(error?: unknown): void {
    markFault(this.#root, error);
  }

  #edit(text: string): void {
    this.#onEdit((this.#text = text));
  }

  /** For a change that adds or removes boxes. */
  #rebuild(text: string, focused: Path): void {
    this.show(text);
    this.#edit(text);
    const boxes = [...this.#root.querySelectorAll<HTMLElement>("[data-place]")];
    const box = boxes.findLast(({ dataset }) => dataset.place?.startsWith(placeOf(focused)));
    box?.focus();
    if (box instanceof HTMLTextAreaElement) box.select();
  }

  #box(
    path: Path,
    value: unknown,
    label: string,
    codec = FORMULA,
    placeholder?: string,
    write = withValue,
  ): HTMLElement {
    const box = html("textarea", {
      rows: 1,
      "aria-label": label,
      "data-place": placeOf(path),
      placeholder,
      spellcheck: "false",
      autocapitalize: "off",
      autocorrect: "off",
      readonly: !isPlain(value),
      title: !isPlain(value) && "Edit this under JSON.",
    });
    // The wrapper holds an unseen copy of the text, which gives the box its height.
    const wrapper = html("div", { class: "box" }, box);
    wrapper.dataset.text = box.value = codec.show(value);
    box.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
    box.addEventListener("input", () => {
      wrapper.dataset.text = box.value;
      this.#edit(write(this.#text, path, codec.read(box.value.replace(/\s*\n\s*/g, " "))));
    });
    return wrapper;
  }

  #row(path: Path, ...children: Child[]): HTMLElement {
    return html("div", { class: "row", "data-places": placeOf(path) }, ...children);
  }

  #section(places: string, heading: string, adder: Child, ...rows: Child[]): HTMLElement {
    const head = html("div", { class: "heading" }, html("h2", {}, heading), adder);
    return html("section", { "data-places": places }, head, ...rows.slice(0, MOST_ROWS));
  }

  #button(sign: "+" | "×", label: string, edit: () => string, focused: Path): HTMLElement {
    const button = html("button", { type: "button", class: "quiet sign", "aria-label": label, title: label }, sign);
    return onClick(button, () => this.#rebuild(edit(), focused));
  }

  #equations(value: unknown): HTMLElement {
    const listOf = (given: unknown): unknown[] => [given ?? []].flat();
    const changed = (change: (list: unknown[]) => unknown[]) => (): string =>
      withValue(this.#text, ["equations"], change(listOf(parseProblem(this.#text).equations)));
    const rows = listOf(value).map((equation, i, { length }) => {
      const path = Array.isArray(value) ? ["equations", i] : ["equations"];
      const box = this.#box(path, equation, `Equation ${i + 1}`, TEXT, "dt(v) = laplacian(v)");
      const without = changed((list) => list.toSpliced(i, 1));
      return this.#row(path, box, length > 1 && this.#button("×", `Remove equation ${i + 1}`, without, ["equations"]));
    });
    const adder = this.#button(
      "+",
      "Add an equation",
      changed((list) => [...list, ""]),
      ["equations"],
    );
    return this.#section("equations", "Equations", adder, ...rows);
  }

  /** `names` are those that a new entry may get. */
  #named(key: string, heading: string, noun: string, value: unknown, names: string[], first: unknown): HTMLElement {
    const entries = recordOf(value);
    const isBoundary = key === "boundary";
    const longest = Object.keys(entries).reduce((most, { length }) => Math.max(most, length), 0);
    const rows = Object.entries(entries)
      .slice(0, MOST_ROWS)
      .map(([name, entry]) => {
        const path = [key, name];
        const label = { "aria-label": `Name of ${noun} ${name}`, class: "name" };
        const free = [...new Set([name, ...names.filter((each) => !(each in entries))])];
        const nameBox = isBoundary
          ? html("select", label, ...free.map((side) => new Option(side)))
          : html("input", { ...label, value: name, spellcheck: "false", autocapitalize: "off" });
        if (!isBoundary) nameBox.style.width = `calc(${clamp(longest + 1, 3, 14)}ch + 18px)`;
        nameBox.addEventListener("change", () => {
          const next = nameBox.value.trim();
          if (next && (next === name || !Object.hasOwn(entries, next)))
            return this.#rebuild(withKey(this.#text, path, next), [key, next]);
          this.mark(
            new WaveRelaxError("invalid-problem", next ? `${next} is taken.` : "A name is needed.", placeOf(path)),
          );
        });
        const box = isBoundary
          ? this.#box(path, entry, `Boundary ${name}`, CONDITIONS, "u = 0, dn(u) = 0 or periodic")
          : this.#box(path, entry, key === "initial" ? `Initial ${name}` : `Definition of ${name}`);
        const remover = this.#button("×", `Remove ${noun} ${name}`, () => withValue(this.#text, path, undefined), [
          key,
        ]);
        return this.#row(path, nameBox, !isBoundary && "=", box, remover);
      });
    const fresh = names.find((name) => !(name in entries)) ?? (isBoundary ? undefined : `${names[0]}${rows.length}`);
    const adder =
      fresh && this.#button("+", `Add a ${noun}`, () => withValue(this.#text, [key, fresh], first), [key, fresh]);
    return this.#section(key, heading, adder, ...rows);
  }

  /** Two boxes for the ends of an interval. */
  #ends(path: Path, value: unknown, name: string): Child[] {
    if (!Array.isArray(value) || value.length !== 2) return [html("span", { class: "note" }, "is given under JSON")];
    return [
      this.#box([...path, 0], value[0], `Start of ${name}`),
      "to",
      this.#box([...path, 1], value[1], `End of ${name}`),
    ];
  }

  #grid(problem: Record<string, unknown>, axes: string[]): HTMLElement {
    const nodesOn = (axis: string): unknown => recordOf(recordOf(problem.domain)[axis]).nodes;
    const countsIn = ({ cells }: { cells?: unknown }): unknown[] =>
      axes.map((axis, a) => {
        const nodes = nodesOn(axis);
        return Array.isArray(nodes) ? nodes.length - 1 : ((Array.isArray(cells) ? cells[a] : cells) ?? 32);
      });
    const counts = (): unknown[] => countsIn(parseProblem(this.#text));
    const rows = axes.map((axis, a) => {
      const write = (text: string, _path: Path, count: unknown): string =>
        withValue(text, ["cells"], counts().with(a, count));
      const without = (): string =>
        a > 0
          ? withValue(withValue(this.#text, ["cells"], counts().slice(0, a)), ["domain", axis], undefined)
          : ["cells", "domain"].reduce((text, key) => withValue(text, [key], undefined), this.#text);
      const count = this.#box(["cells", a], countsIn(problem)[a], `Cells along ${axis}`, FORMULA, undefined, write);
      const row = this.#row(
        ["domain", axis],
        html("var", {}, axis),
        ...this.#ends(["domain", axis], recordOf(problem.domain)[axis], axis),
        ...(nodesOn(axis) || (problem.subdomains && !problem.cells)
          ? []
          : ["in", count, html("span", { class: "unit" }, "cells")]),
        a === axes.length - 1
          ? this.#button("×", `Remove axis ${axis}`, without, ["domain"])
          : html("span", { class: "sign" }),
      );
      row.dataset.places += ` cells[${a}]`;
      return row;
    });
    const next = AXES[axes.length];
    const withAxis = (): string =>
      withValue(withValue(this.#text, ["domain", next], [0, 1]), ["cells"], [...counts(), next === "z" ? 16 : 64]);
    const region = this.#box(["region"], problem.region, "Region", OPTIONAL_TEXT, "optional: x^2 + y^2 < 1");
    return this.#section(
      "domain cells",
      "Domain and grid",
      next && this.#button("+", `Add axis ${next}`, withAxis, ["domain", next]),
      ...rows,
      (axes.length > 0 || "region" in problem) &&
        this.#row(["region"], html("span", { class: "name" }, "Region"), region),
    );
  }

  #period(period: unknown): Child[] {
    const isGuess = isRecord(period);
    const label = isGuess ? "Period, about" : "Period";
    const box = isGuess
      ? this.#box(["time", "period", "guess"], period.guess, label)
      : this.#box(["time", "period"], period, label);
    box.style.flexGrow = "2";
    return [html("span", {}, label), box];
  }

  #time(time: Record<string, unknown>): HTMLElement {
    const scheme = shown(time.scheme);
    const options = [...new Set(["", ...SCHEMES, scheme])].map(
      (each) => new Option(each || "default", each, false, each === scheme),
    );
    const chooser = html("select", { "aria-label": "Scheme", "data-place": "time.scheme" }, ...options);
    chooser.addEventListener("change", () =>
      this.#edit(withValue(this.#text, ["time", "scheme"], chooser.value || undefined)),
    );
    const steps =
      "tolerance" in time
        ? ["within", this.#box(["time", "tolerance"], time.tolerance, "Tolerance of the steps")]
        : ["in", this.#box(["time", "steps"], time.steps, "Steps"), html("span", { class: "unit" }, "steps")];
    const span = this.#row(
      ["time"],
      ...("period" in time
        ? this.#period(time.period)
        : [html("var", {}, "t"), ...this.#ends(["time", "span"], time.span, "t")]),
      ...("points" in time ? [] : [...steps, html("span", { class: "sign" })]),
    );
    return this.#section(
      "",
      "Time",
      false,
      span,
      this.#row(["time", "scheme"], html("span", { class: "name" }, "Scheme"), chooser),
    );
  }
}

function helpNote(): HTMLElement {
  const entries = [
    ["Derivatives", "dt(u)  dtt(u)  dx(u)  dxx(u)  dxy(u)  laplacian(u)  div(k*grad(u)), or u_t  u_xx  u'"],
    ["On a side", "u = 0   dn(u) = 0   k*dn(u) + u = 1   periodic. dn points outward; put ; between fields."],
    ["Functions", "sin  cos  tan  exp  log  sqrt  tanh  abs  min  max  mod  erf  pi  if(x < 0, a, b)"],
    ["Definitions", "A number gets a slider. Anything else is a named expression."],
  ];
  const list = entries.flatMap(([term, text]) => [html("dt", {}, term), html("dd", {}, text)]);
  return html("details", { class: "help" }, html("summary", {}, "How to write equations"), html("dl", {}, ...list));
}
