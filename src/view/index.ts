export type { ViewSource } from "./recording.js";
export type { ViewSettings } from "./settings.js";
export { createView, type View } from "./view.js";
export type {} from "#webgpu-types";
