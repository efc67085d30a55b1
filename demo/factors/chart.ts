import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { cssColour, lineColour } from "../../src/view/colormaps.js";
import { formatNumber } from "../../src/view/numbers.js";
import { axisIn } from "../chart-axis.js";

export const SERIES = [
  { key: "longWindow", label: "Long window" },
  { key: "periodic", label: "Periodic" },
  { key: "finiteWindow", label: "Finite window" },
  { key: "expected", label: "Expected" },
  { key: "measured", label: "Measured" },
] as const;

export type Row = { ratio: number } & Partial<Record<(typeof SERIES)[number]["key"], number>>;

export const colourOf = (series: number): string => cssColour(lineColour(series));

/** A diverging method's factor can be huge, and would flatten all else. */
const CEILING = 2;
/** Lines that coincide show through each other's gaps. */
const DASHES = [[], [2, 5], [9, 6], []];

/** Factors against the mesh ratio, with the problem's own marked. */
export class FactorChart {
  readonly #root: HTMLElement;
  #plot: uPlot | undefined;
  #shown = { rows: [] as readonly Row[], own: 0, label: "" };

  constructor(root: HTMLElement) {
    this.#root = root;
    new ResizeObserver(() => this.#draw()).observe(root);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
  }

  /** The rows ascend. */
  show(rows: readonly Row[], own: number, label: string): void {
    this.#shown = { rows, own, label };
    this.#draw();
  }

  #draw(): void {
    this.#plot?.destroy();
    this.#plot = undefined;
    const { rows, label } = this.#shown;
    const { clientWidth: width, clientHeight: height } = this.#root;
    if (rows.length === 0 || width === 0) return;
    const places = rows.map(({ ratio }) => Math.log10(ratio));
    const factors = SERIES.map(({ key }) =>
      rows.map((row) => (row[key] === undefined ? null : Math.min(row[key], 2 * CEILING))),
    );
    const top = Math.min(CEILING, 1.08 * Math.max(0.01, ...factors.flat().map(Number)));
    const style = getComputedStyle(this.#root);
    const axis = axisIn(style);
    const options: uPlot.Options = {
      width,
      height,
      padding: [10, 14, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false, range: [places[0] - 0.2, places[places.length - 1] + 0.2] }, y: { range: [0, top] } },
      axes: [
        {
          ...axis,
          label,
          size: 24,
          incrs: [1, 2, 5, 10],
          values: (_, splits) => splits.map((power) => formatNumber(10 ** power, 1)),
        },
        { ...axis, label: "Convergence factor", size: 46 },
      ],
      series: [
        {},
        ...SERIES.map(({ key }, i): uPlot.Series => {
          const stroke = colourOf(i);
          return key === "measured"
            ? { stroke, paths: () => null, points: { show: true, size: 9, fill: stroke } }
            : { stroke, width: 2, dash: DASHES[i].map((length) => length * devicePixelRatio), points: { show: false } };
        }),
      ],
      hooks: { drawAxes: [(plot) => this.#mark(plot, style.color)] },
    };
    this.#plot = new uPlot(options, [places, ...factors], this.#root);
  }

  #mark(plot: uPlot, colour: string): void {
    const { ctx, bbox } = plot;
    ctx.save();
    [ctx.fillStyle, ctx.globalAlpha] = [colour, 0.4];
    ctx.fillRect(plot.valToPos(Math.log10(this.#shown.own), "x", true), bbox.top, devicePixelRatio, bbox.height);
    ctx.restore();
  }
}
