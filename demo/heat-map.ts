import { VIRIDIS } from "../src/io/viridis.js";

const SHADER = /* wgsl */ `
  struct View { size: vec2f, level: f32, least: f32, most: f32 }
  @group(0) @binding(0) var<uniform> view: View;
  @group(0) @binding(1) var<storage, read> values: array<f32>;
  @group(0) @binding(2) var<storage, read> colours: array<f32>;

  struct Corner { @builtin(position) position: vec4f, @location(0) place: vec2f }

  @vertex fn corner(@builtin(vertex_index) index: u32) -> Corner {
    let place = vec2f(f32(index & 1u), f32(index >> 1u));
    return Corner(vec4f(2.0 * place - 1.0, 0.0, 1.0), place);
  }

  @fragment fn colour(@location(0) place: vec2f) -> @location(0) vec4f {
    let position = place * (view.size - 1.0);
    let cell = min(floor(position), view.size - 2.0);
    let width = u32(view.size.x);
    let at = (u32(view.level) * u32(view.size.y) + u32(cell.y)) * width + u32(cell.x);
    let corners = vec4f(values[at], values[at + 1u], values[at + width], values[at + width + 1u]);
    // Nodes outside a region hold NaN.
    if (any((bitcast<vec4u>(corners) & vec4u(0x7fffffffu)) > vec4u(0x7f800000u))) { return vec4f(0.0); }
    let rows = mix(corners.xz, corners.yw, position.x - cell.x);
    let fraction = (mix(rows.x, rows.y, position.y - cell.y) - view.least) / max(view.most - view.least, 1e-30);
    let entry = 3u * u32(clamp(256.0 * fraction, 0.0, 255.0));
    return vec4f(colours[entry], colours[entry + 1u], colours[entry + 2u], 1.0);
  }`;

/** Draws one level of `values`, which holds [t][y][x] and never leaves the GPU. */
export class HeatMap {
  readonly values: GPUBuffer;
  private readonly view: GPUBuffer;
  private readonly colours: GPUBuffer;
  private readonly context: GPUCanvasContext;
  private readonly pipeline: GPURenderPipeline;
  private readonly group: GPUBindGroup;

  constructor(
    private readonly device: GPUDevice,
    canvas: HTMLCanvasElement,
    private readonly size: readonly [number, number],
    levels: number,
  ) {
    const format = navigator.gpu.getPreferredCanvasFormat();
    this.context = canvas.getContext("webgpu") as GPUCanvasContext;
    this.context.configure({ device, format, alphaMode: "premultiplied" });
    const buffer = (floats: number, usage: number): GPUBuffer =>
      device.createBuffer({ size: 4 * floats, usage: usage | GPUBufferUsage.COPY_DST });
    this.view = buffer(8, GPUBufferUsage.UNIFORM);
    this.values = buffer(levels * size[0] * size[1], GPUBufferUsage.STORAGE);
    this.colours = buffer(VIRIDIS.length, GPUBufferUsage.STORAGE);
    device.queue.writeBuffer(
      this.colours,
      0,
      Float32Array.from(VIRIDIS, (byte) => byte / 255),
    );
    const module = device.createShaderModule({ code: SHADER });
    this.pipeline = device.createRenderPipeline({
      layout: "auto",
      vertex: { module },
      fragment: { module, targets: [{ format }] },
      primitive: { topology: "triangle-strip" },
    });
    const entries = [this.view, this.values, this.colours].map((each, binding) => ({
      binding,
      resource: { buffer: each },
    }));
    this.group = device.createBindGroup({ layout: this.pipeline.getBindGroupLayout(0), entries });
  }

  draw(level: number, least: number, most: number): void {
    this.device.queue.writeBuffer(this.view, 0, Float32Array.of(...this.size, level, least, most));
    const encoder = this.device.createCommandEncoder();
    const pass = encoder.beginRenderPass({
      colorAttachments: [{ view: this.context.getCurrentTexture().createView(), loadOp: "clear", storeOp: "store" }],
    });
    pass.setPipeline(this.pipeline);
    pass.setBindGroup(0, this.group);
    pass.draw(4);
    pass.end();
    this.device.queue.submit([encoder.finish()]);
  }

  dispose(): void {
    for (const buffer of [this.view, this.values, this.colours]) buffer.destroy();
  }
}
