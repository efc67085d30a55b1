// Looking at pages: their pixels, their faults, and what they ask of WebGPU.
import { interpolateViridis } from "d3-scale-chromatic";
import { PNG } from "pngjs";
import { expect } from "vitest";

export const PATIENCE = { timeout: 60_000, interval: 30 };

export const until = (read) => expect.poll(read, PATIENCE);

/** `at` takes fractions of the width, from the left, and of the height, from the bottom. */
export async function photograph(locator) {
  const { width, height, data } = PNG.sync.read(await locator.screenshot());
  const at = (across, up) => {
    const start = 4 * (Math.floor((1 - up) * height) * width + Math.floor(across * width));
    return [...data.subarray(start, start + 3)];
  };
  return { width, height, at };
}

const bytesOf = (colour) =>
  colour
    .match(colour.startsWith("#") ? /\w\w/g : /\d+/g)
    .map((part) => parseInt(part, colour.startsWith("#") ? 16 : 10));

/** How far a pixel is from a colour, or from the one that a colour map gives to a fraction, in units of 255. */
export function colourGap(pixel, expected, colourMap = interpolateViridis) {
  const bytes = Array.isArray(expected) ? expected : bytesOf(colourMap(expected));
  return Math.max(...bytes.map((byte, channel) => Math.abs(byte - pixel[channel])));
}

/** A step of a colour table, and half a pixel's worth of slope, stay below this. */
export const SAME_COLOUR = 8;

/** Collects uncaught errors, WebGPU's warnings and breaches of the content security policy. */
export function watchFaults(page, faults) {
  page.setDefaultTimeout(PATIENCE.timeout);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => {
    const isFault = ["error", "warning"].includes(message.type()) && !message.text().includes("status of 404");
    if (isFault) faults.push(message.text());
  });
}

/** Runs in the page. It counts the calls of the real WebGPU in `window.usage`, and passes them on. */
export function countUsage() {
  const usage = (window.usage = { devices: [], buffers: new Set(), readbacks: 0, submissions: 0 });
  const after = ({ prototype }, name, note) => {
    const original = prototype[name];
    prototype[name] = function (...parameters) {
      const result = original.apply(this, parameters);
      note(result, this);
      return result;
    };
  };
  after(window.GPUAdapter, "requestDevice", async (device) => usage.devices.push(await device));
  after(window.GPUDevice, "createBuffer", (buffer) => usage.buffers.add(buffer));
  after(window.GPUBuffer, "destroy", (_, buffer) => usage.buffers.delete(buffer));
  after(window.GPUBuffer, "mapAsync", () => usage.readbacks++);
  after(window.GPUQueue, "submit", () => usage.submissions++);
}

export const afterFrames = (page, count = 2) =>
  page.evaluate(async (frames) => {
    for (let frame = 0; frame < frames; frame++) await new Promise(requestAnimationFrame);
  }, count);

/** The visible controls that a screen reader could not name. */
export async function unnamedControls(locator) {
  const lines = (await locator.ariaSnapshot()).split("\n");
  return lines.filter((line) =>
    /^\s*- (button|slider|combobox|textbox|spinbutton|link|tab|radio|checkbox|searchbox)(?! ")\b/.test(line),
  );
}
