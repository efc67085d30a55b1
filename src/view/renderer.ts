import { ARROW_SHADER, CURVE_SHADER, HEAT_MAP_SHADER, NO_VALUES } from "../../shaders/drawing.js";
import { COPY_DST, STORAGE, UNIFORM } from "../gpu/flags.js";
import { positionIn } from "../problem/time.js";
import { colourTable, lineColour } from "./colormaps.js";
import { clamp } from "./numbers.js";
import type { Recording } from "./recording.js";
import type { Scene, Track } from "./scene.js";

const LAYER_BYTES = 256;
/** In CSS pixels. */
const CURVE_WIDTH = 2.25;
const ARROW_WIDTH = 1.3;
const ARROW_SPACING = 22;

const pipelines = new WeakMap<GPUDevice, Map<string, GPURenderPipeline>>();

function pipelineFor(device: GPUDevice, code: string): GPURenderPipeline {
  const cache = pipelines.get(device) ?? new Map<string, GPURenderPipeline>();
  pipelines.set(device, cache);
  let pipeline = cache.get(code);
  if (pipeline) return pipeline;
  const module = device.createShaderModule({ label: "view", code });
  const over: GPUBlendComponent = { srcFactor: "one", dstFactor: "one-minus-src-alpha" };
  const blend = code === HEAT_MAP_SHADER ? undefined : { color: over, alpha: over };
  pipeline = device.createRenderPipeline({
    layout: "auto",
    vertex: { module },
    fragment: { module, targets: [{ format: navigator.gpu.getPreferredCanvasFormat(), blend }] },
    primitive: { topology: "triangle-strip" },
  });
  cache.set(code, pipeline);
  return pipeline;
}

/** Per pixel along each track, the two nodes around it and the weight of the second. A row also has its shift in pixels. */
function pixelTable({ tracks, shear }: Scene, size: readonly number[]): Uint32Array<ArrayBuffer> {
  const words = new Uint32Array(4 * (size[0] + size[1]));
  const floats = new Float32Array(words.buffer);
  const [wide, high] = tracks.map(({ extent }) => extent[1] - extent[0]);
  tracks.forEach(({ nodes, extent: [from, to], offsetOf }, axis) => {
    const last = nodes.length - 1;
    for (let pixel = 0, at = 4 * axis * size[0]; pixel < size[axis]; pixel++, at += 4) {
      const position = positionIn(nodes, from + ((to - from) * (pixel + 0.5)) / size[axis]);
      const node = clamp(Math.floor(position), 0, last - 1);
      words[at] = position >= 0 && position <= last ? offsetOf(node) : NO_VALUES;
      words[at + 1] = offsetOf(node + 1);
      floats[at + 2] = position - node;
      floats[at + 3] = (shear * high * size[0] * (pixel + 0.5)) / (wide * size[1]);
    }
  });
  return words;
}

/** Per node, its offset and its place in pixels. */
function pointTable({ nodes, extent: [from, to], offsetOf }: Track, width: number): Uint32Array<ArrayBuffer> {
  const words = new Uint32Array(2 * nodes.length);
  const floats = new Float32Array(words.buffer);
  for (let node = 0; node < nodes.length; node++) {
    words[2 * node] = offsetOf(node);
    floats[2 * node + 1] = (width * (nodes[node] - from)) / (to - from);
  }
  return words;
}

/** Draws scenes on a canvas, straight from the recording's buffer. */
export class Renderer {
  readonly #device: GPUDevice;
  readonly #frames: GPUBuffer;
  readonly #canvas: HTMLCanvasElement;
  readonly #context: GPUCanvasContext;
  readonly #buffers = new Map<string, GPUBuffer>();

  constructor(canvas: HTMLCanvasElement, { source: { device }, buffer }: Recording) {
    [this.#device, this.#frames, this.#canvas] = [device, buffer, canvas];
    this.#context = canvas.getContext("webgpu") as GPUCanvasContext;
    this.#context.configure({ device, format: navigator.gpu.getPreferredCanvasFormat(), alphaMode: "premultiplied" });
  }

  /** The size is in CSS pixels. */
  draw(scene: Scene, cssWidth: number, cssHeight: number): void {
    const { tracks, layers, arrows, range, colormap } = scene;
    const [least, most] = range;
    const [device, canvas] = [this.#device, this.#canvas];
    const density = Math.min(devicePixelRatio, device.limits.maxTextureDimension2D / Math.max(cssWidth, cssHeight));
    const size = [cssWidth, cssHeight].map((length) => Math.max(1, Math.round(length * density)));
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;

    const isMap = tracks.length === 2;
    const floats = new Float32Array(((layers.length + 1) * LAYER_BYTES) / 4);
    layers.forEach(({ field, base }, i) => {
      const at = (i * LAYER_BYTES) / 4;
      const colour = lineColour(field).map((byte) => byte / 255);
      floats.set([...colour, 1, ...size, least, 1 / (most - least), 0, (CURVE_WIDTH * density) / 2], at);
      new Uint32Array(floats.buffer)[at + 8] = base;
    });
    const spacing = Math.round(ARROW_SPACING * density);
    if (arrows) {
      const at = (layers.length * LAYER_BYTES) / 4;
      const [across, up] = tracks.map(({ extent }, axis) => size[axis] / (extent[1] - extent[0]));
      floats.set([...size, 0, 1 / arrows.speed, 0, (ARROW_WIDTH * density) / 2, 0, spacing, 1, up / across], at + 4);
      const words = new Uint32Array(floats.buffer);
      [words[at + 8], words[at + 10]] = arrows.bases;
    }
    const uniforms = this.#upload("layers", floats, UNIFORM);
    const shared = [
      this.#frames,
      this.#upload("table", isMap ? pixelTable(scene, size) : pointTable(tracks[0], size[0]), STORAGE),
    ];
    const colours = isMap ? [this.#upload("colours", colourTable(colormap), STORAGE)] : [];

    const encoder = device.createCommandEncoder();
    const pass = encoder.beginRenderPass({
      colorAttachments: [{ view: this.#context.getCurrentTexture().createView(), loadOp: "clear", storeOp: "store" }],
    });
    const drawLayer = (layer: number, code: string, buffers: readonly GPUBuffer[], instances: number): void => {
      const pipeline = pipelineFor(device, code);
      const own = { buffer: uniforms, offset: layer * LAYER_BYTES, size: LAYER_BYTES };
      const entries = [own, ...buffers.map((buffer) => ({ buffer }))].map((resource, binding) => ({
        binding,
        resource,
      }));
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
      pass.draw(4, instances);
    };
    for (const i of layers.keys())
      drawLayer(
        i,
        isMap ? HEAT_MAP_SHADER : CURVE_SHADER,
        [...shared, ...colours],
        isMap ? 1 : tracks[0].nodes.length - 1,
      );
    const [columns, rows] = size.map((pixels) => Math.max(1, Math.floor(pixels / spacing)));
    if (arrows) drawLayer(layers.length, ARROW_SHADER, shared, columns * rows);
    pass.end();
    device.queue.submit([encoder.finish()]);
  }

  dispose(): void {
    for (const buffer of this.#buffers.values()) buffer.destroy();
    this.#context.unconfigure();
  }

  #upload(label: string, data: ArrayBufferView<ArrayBuffer>, usage: number): GPUBuffer {
    let buffer = this.#buffers.get(label);
    if (!buffer || buffer.size < data.byteLength) {
      buffer?.destroy();
      const size = 2 ** Math.ceil(Math.log2(Math.max(16, data.byteLength)));
      this.#buffers.set(label, (buffer = this.#device.createBuffer({ label, size, usage: usage | COPY_DST })));
    }
    this.#device.queue.writeBuffer(buffer, 0, data);
    return buffer;
  }
}
