import { WaveRelaxElement } from "./wave-relax.js";

export { WaveRelaxElement, type WaveRelaxEvents } from "./wave-relax.js";

declare global {
  interface HTMLElementTagNameMap {
    "wave-relax": WaveRelaxElement;
  }
}

// A page may load this twice, with each embed code that it holds. A server has no registry.
if (globalThis.customElements && !customElements.get("wave-relax"))
  customElements.define("wave-relax", WaveRelaxElement);
export type {} from "#webgpu-types";
