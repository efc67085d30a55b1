import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { cssColour, lineColour } from "../../src/view/colormaps.js";
import { formatNumber } from "../../src/view/numbers.js";
import { axisIn } from "../chart-axis.js";
import type { History } from "./study.js";

/** Errors are measured in float32, against a solution that is good to about this. */
export const ERROR_FLOOR = 1e-7;
const ERROR_CEILING = 1e3;

/** The histories of all methods, with one iterate of one of them marked. */
export class Chart {
  readonly #root: HTMLElement;
  readonly #onPick: (iteration: number) => void;
  #plot: uPlot | undefined;
  #histories: readonly History[] = [];
  #marked = { method: 0, iteration: 0 };

  constructor(root: HTMLElement, onPick: (iteration: number) => void) {
    [this.#root, this.#onPick] = [root, onPick];
    new ResizeObserver(() => this.#draw()).observe(root);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
  }

  show(histories: readonly History[], method: number, iteration: number): void {
    const isSame = histories === this.#histories && method === this.#marked.method;
    [this.#histories, this.#marked] = [histories, { method, iteration }];
    if (isSame) this.#plot?.redraw(false);
    else this.#draw();
  }

  #draw(): void {
    this.#plot?.destroy();
    this.#plot = undefined;
    const { clientWidth: width, clientHeight: height } = this.#root;
    if (this.#histories.length === 0 || width === 0) return;
    const iterations = [...Array(Math.max(2, ...this.#histories.map(({ iterates }) => iterates.length))).keys()];
    const errors = this.#histories.map(({ iterates }) =>
      iterations.map((k) => (iterates[k]?.error < ERROR_CEILING ? Math.max(ERROR_FLOOR, iterates[k].error) : null)),
    );
    const top = 10 ** Math.ceil(Math.log10(Math.max(1, ...errors.flat().map(Number))) - 0.1);
    const style = getComputedStyle(this.#root);
    const axis = axisIn(style);
    const decades = Array.from(
      { length: Math.round(Math.log10(top / ERROR_FLOOR)) + 1 },
      (_, i) => ERROR_FLOOR * 10 ** i,
    );
    const options: uPlot.Options = {
      width,
      height,
      padding: [10, 14, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, setScale: false } },
      scales: { x: { time: false }, y: { distr: 3, range: [ERROR_FLOOR / 1.5, 1.5 * top] } },
      axes: [
        { ...axis, label: "Iteration", size: 24, incrs: [1, 2, 5], space: 28 },
        {
          ...axis,
          label: "Largest error ÷ range",
          size: 52,
          splits: () => decades,
          filter: (_, splits) => splits,
          values: (_, splits) => splits.map((error) => formatNumber(error, 1)),
        },
      ],
      series: [
        {},
        ...this.#histories.map(({ method }) => {
          const [stroke, isMarked] = [cssColour(lineColour(method)), method === this.#marked.method];
          return { stroke, width: isMarked ? 3 : 1.5, points: { show: isMarked, size: 6, fill: stroke } };
        }),
      ],
      hooks: { draw: [(plot) => this.#ring(plot, style.color)] },
    };
    const plot = (this.#plot = new uPlot(options, [iterations, ...errors], this.#root));
    plot.over.addEventListener("click", ({ offsetX }) => this.#onPick(plot.posToIdx(offsetX)));
  }

  #ring(plot: uPlot, colour: string): void {
    const { method, iteration } = this.#marked;
    const error = plot.data[1 + this.#histories.findIndex((history) => history.method === method)][iteration];
    if (!error) return;
    const { ctx } = plot;
    ctx.save();
    ctx.beginPath();
    ctx.arc(plot.valToPos(iteration, "x", true), plot.valToPos(error, "y", true), 7 * devicePixelRatio, 0, 2 * Math.PI);
    [ctx.strokeStyle, ctx.lineWidth] = [colour, 2 * devicePixelRatio];
    ctx.stroke();
    ctx.restore();
  }
}
