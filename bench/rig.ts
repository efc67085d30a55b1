// The little WebGPU plumbing that the baselines need. They share none with the library.

export type Launch = (pass: GPUComputePassEncoder) => void;

export const THREADS = 64;

export class Rig {
  private readonly buffers: GPUBuffer[] = [];
  private readonly pipelines = new Map<string, GPUComputePipeline>();

  constructor(readonly device: GPUDevice) {}

  buffer(contents: number | Float32Array<ArrayBuffer>): GPUBuffer {
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
    const buffer = this.device.createBuffer({
      size: 4 * (typeof contents === "number" ? contents : contents.length),
      usage,
    });
    if (typeof contents !== "number") this.device.queue.writeBuffer(buffer, 0, contents);
    this.buffers.push(buffer);
    return buffer;
  }

  /** Runs `body` for each `thread`. The arrays that it names are declared for it, with their sizes built in. */
  kernel(
    threads: number,
    body: string,
    arrays: Record<string, GPUBufferBinding | GPUBuffer | undefined>,
    element = "vec4f",
  ): Launch {
    const used = Object.entries(arrays).flatMap(([name, array]) =>
      array && new RegExp(`\\b${name}\\[`).test(body)
        ? [{ name, resource: "buffer" in array ? array : { buffer: array, size: array.size } }]
        : [],
    );
    const declarations = used.map(({ name, resource }, binding) => {
      const access = new RegExp(`^\\s*${name}\\[[^;]*\\] \\+?= `, "m").test(body) ? "read_write" : "read";
      const length = (resource.size ?? 0) / (element === "f32" ? 4 : 16);
      return `@group(0) @binding(${binding}) var<storage, ${access}> ${name}: array<${element}, ${length}>;`;
    });
    const code = `${declarations.join("\n")}
      @compute @workgroup_size(${THREADS}) fn main(@builtin(global_invocation_id) id: vec3u) {
        let thread = id.x;
        ${threads % THREADS ? `if (thread >= ${threads}u) { return; }` : ""}
        ${body}
      }`;
    const { device } = this;
    const pipeline =
      this.pipelines.get(code) ??
      device.createComputePipeline({ layout: "auto", compute: { module: device.createShaderModule({ code }) } });
    this.pipelines.set(code, pipeline);
    const group = device.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: used.map(({ resource }, binding) => ({ binding, resource })),
    });
    return (pass) => {
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      pass.dispatchWorkgroups(Math.ceil(threads / THREADS));
    };
  }

  submit(launches: readonly Launch[]): void {
    const encoder = this.device.createCommandEncoder();
    const pass = encoder.beginComputePass();
    for (const launch of launches) launch(pass);
    pass.end();
    this.device.queue.submit([encoder.finish()]);
  }

  finished(): Promise<undefined> {
    return this.device.queue.onSubmittedWorkDone();
  }

  async read(buffer: GPUBuffer): Promise<Float32Array> {
    const staging = this.device.createBuffer({
      size: buffer.size,
      usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST,
    });
    const encoder = this.device.createCommandEncoder();
    encoder.copyBufferToBuffer(buffer, 0, staging, 0, buffer.size);
    this.device.queue.submit([encoder.finish()]);
    await staging.mapAsync(GPUMapMode.READ);
    const values = new Float32Array(staging.getMappedRange().slice(0));
    staging.destroy();
    return values;
  }

  dispose(): void {
    for (const buffer of this.buffers) buffer.destroy();
  }
}
