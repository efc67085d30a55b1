import type { Shader } from "../../shaders/template.js";
import { messageOf, WaveRelaxError } from "../errors.js";
import { describeAdapter, type AdapterDescription } from "./device.js";
import { COPY_DST, MAP_READ } from "./flags.js";
import { kernelFor, type Kernel } from "./kernel.js";

/** One prepared kernel launch. Methods are lists of these. */
export interface Dispatch {
  readonly kernel: Kernel;
  readonly bindGroup: GPUBindGroup;
  readonly workgroups: readonly [number, number, number];
}

const ERROR_FILTERS: GPUErrorFilter[] = ["validation", "out-of-memory", "internal"];

/** One solver's use of a device, which others may share. */
export class Gpu {
  readonly adapter: AdapterDescription;
  /** The largest buffer that a kernel can bind. */
  readonly largestBuffer: number;
  peakBytes = 0;
  private bytes = 0;
  private readonly compiling = new Set<Promise<void>>();
  private readonly verdicts: Promise<void>[] = [];

  constructor(readonly device: GPUDevice) {
    this.adapter = describeAdapter(device);
    // Addresses are 32-bit counts of floats, and a raised limit must not let them overflow.
    this.largestBuffer = Math.min(device.limits.maxStorageBufferBindingSize, device.limits.maxBufferSize, 2 ** 32);
  }

  allocate(label: string, size: number, usage: number): GPUBuffer {
    if (size > this.largestBuffer) {
      const mebibytes = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MiB`;
      const message =
        `The ${label} would take ${mebibytes(size)}, ` +
        `and this device allows ${mebibytes(this.largestBuffer)}. Use fewer cells.`;
      throw new WaveRelaxError("too-large", message, "cells");
    }
    this.bytes += size;
    this.peakBytes = Math.max(this.peakBytes, this.bytes);
    return this.device.createBuffer({ label, size, usage });
  }

  release(buffer: GPUBuffer): void {
    this.bytes -= buffer.size;
    buffer.destroy();
  }

  kernel(shader: Shader): Kernel {
    const kernel = kernelFor(this.device, shader);
    if (!kernel.pipeline) this.compiling.add(kernel.ready);
    return kernel;
  }

  /** Runs `work`, which must not await, inside error scopes. The next `settle` or `read` throws what they caught. */
  guard<T>(work: () => T): T {
    for (const filter of ERROR_FILTERS) this.device.pushErrorScope(filter);
    try {
      return work();
    } finally {
      const errors = Promise.all(ERROR_FILTERS.map(() => this.device.popErrorScope()));
      const checked = errors.then(([internal, memory, validation]) => {
        if (memory)
          throw new WaveRelaxError(
            "out-of-memory",
            'The GPU ran out of memory. Set a smaller "window" under "solver", or use fewer cells.',
          );
        const error = internal ?? validation;
        if (error) throw new WaveRelaxError("gpu-error", `The GPU rejected some work: ${error.message}`);
      }, lost);
      checked.catch(() => undefined);
      this.verdicts.push(checked);
    }
  }

  /** Every kernel asked for so far can run once this resolves. */
  async compiled(): Promise<void> {
    await Promise.all(this.compiling);
    this.compiling.clear();
  }

  /** Waits for the verdict on all guarded work. */
  async settle(): Promise<void> {
    for (const verdict of this.verdicts.splice(0)) await verdict;
  }

  submit(record: (encoder: GPUCommandEncoder) => void): void {
    this.guard(() => {
      const encoder = this.device.createCommandEncoder();
      record(encoder);
      this.device.queue.submit([encoder.finish()]);
    });
  }

  run(dispatches: readonly Dispatch[]): void {
    this.submit((encoder) => {
      const pass = encoder.beginComputePass();
      let current: Kernel | undefined;
      for (const { kernel, bindGroup, workgroups } of dispatches) {
        if (kernel !== current) pass.setPipeline((current = kernel).pipeline as GPUComputePipeline);
        pass.setBindGroup(0, bindGroup);
        pass.dispatchWorkgroups(...workgroups);
      }
      pass.end();
    });
  }

  write(buffer: GPUBuffer, data: Float32Array | Uint32Array, offset = 0): void {
    this.guard(() =>
      this.device.queue.writeBuffer(buffer, offset, data.buffer as ArrayBuffer, data.byteOffset, data.byteLength),
    );
  }

  /** Fills `into` from a buffer. Rejected work leaves old data behind, so this also settles. */
  async read(buffer: GPUBuffer, into: Float32Array | Uint32Array, offset = 0): Promise<void> {
    const bytes = new Uint8Array(into.buffer, into.byteOffset, into.byteLength);
    const staging = this.guard(() => this.allocate("readback", bytes.length, MAP_READ | COPY_DST));
    try {
      this.submit((encoder) => encoder.copyBufferToBuffer(buffer, offset, staging, 0, bytes.length));
      const mapped = staging.mapAsync(MAP_READ).catch(lost);
      mapped.catch(() => undefined);
      await this.settle();
      await mapped;
      bytes.set(new Uint8Array(staging.getMappedRange()));
    } finally {
      this.release(staging);
    }
  }
}

function lost(error: unknown): never {
  throw new WaveRelaxError(
    "device-lost",
    `The GPU device was lost or destroyed (${messageOf(error).trim()}). Solve again with a new device.`,
  );
}
