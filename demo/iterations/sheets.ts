import { createView, type View } from "../../src/view/index.js";
import { ERROR_FLOOR } from "./chart.js";
import type { History, Overview } from "./study.js";

const ERROR_NAME = "log₁₀ error";

/** One iterate over space and time, beside its error. Both keep their scales from iterate to iterate. */
export class Sheets {
  readonly #device: GPUDevice;
  readonly #range: number;
  readonly #names: readonly string[];
  readonly #views: View[];
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    device: GPUDevice,
    holders: readonly HTMLElement[],
    { fields, x, extremes }: Overview,
    readonly history: History,
    readonly field: number,
  ) {
    const [least, most] = extremes[field];
    const source = { device, axes: x ? { x } : {}, t: history.t };
    const plot = x ? "xt" : "t";
    this.#device = device;
    this.#range = most - least || Math.abs(most) || 1;
    const margin = x && most > least ? 0 : this.#range / 8;
    const names = x ? [fields[field]] : [fields[field], `converged ${fields[field]}`];
    this.#views = [
      createView(holders[0], { ...source, fields: names }, { plot, range: [least - margin, most + margin] }),
      createView(
        holders[1],
        { ...source, fields: [ERROR_NAME] },
        { plot, colormap: "magma", range: [Math.log10(ERROR_FLOOR) - (x ? 0 : 0.2), 0] },
      ),
    ];
    this.#names = names;
  }

  show(iteration: number): void {
    const { t, iterates, converged } = this.history;
    const [iterate, goal] = [iterates[iteration].sheets[this.field], converged[this.field]];
    const error = iterate.map((value, i) => Math.log10(Math.max(ERROR_FLOOR, Math.abs(value - goal[i]) / this.#range)));
    const add = (view: View, sheets: Float32Array[]): Promise<void> =>
      view.add({
        t,
        copyTo: (name, buffer, offset = 0) =>
          this.#device.queue.writeBuffer(
            buffer,
            offset,
            sheets[Math.max(0, this.#names.indexOf(name))] as Float32Array<ArrayBuffer>,
          ),
      });
    // Views that were disposed meanwhile refuse, and need no picture.
    this.#queue = this.#queue.then(() =>
      Promise.allSettled([add(this.#views[0], [iterate, goal]), add(this.#views[1], [error])]),
    );
  }

  dispose(): void {
    for (const view of this.#views) view.dispose();
  }
}
