import type { Shader } from "../../shaders/template.js";
import { messageOf, WaveRelaxError } from "../errors.js";
import { describeAdapter, lossOf, type AdapterDescription } from "./device.js";
import { COPY_DST, MAP_READ } from "./flags.js";
import { kernelFor, type Kernel } from "./kernel.js";

/** One prepared kernel launch. Methods are lists of these. */
export interface Dispatch {
  readonly kernel: Kernel;
  readonly bindGroup: GPUBindGroup;
  readonly workgroups: readonly [number, number, number];
  readonly threads: number;
}

type Words = Float32Array | Uint32Array;

const ERROR_FILTERS: GPUErrorFilter[] = ["validation", "out-of-memory", "internal"];

/** Space-time points per submission: a fraction of a second on the slowest GPU, far below any watchdog's patience. */
const SUBMISSION_WORK = 2 ** 24;
/** Fewer threads than this leave a GPU idle, and take no less time. */
const FEWEST_THREADS = 256;

/** Space-time points of a cycle that take about as long as a readback. For hardware this is an estimate. */
const READBACK_WORK = { software: 2 ** 16, hardware: 2 ** 21 };

/** One solver's use of a device, which others may share. */
export class Gpu {
  readonly adapter: AdapterDescription;
  /** The largest buffer that a kernel can bind. */
  readonly largestBuffer: number;
  peakBytes = 0;
  /** How many levels a thread loops over, for judging how long a dispatch takes. */
  windowSteps = 1;
  private bytes = 0;
  private readonly compiling = new Set<Promise<void>>();
  private readonly verdicts: Promise<WaveRelaxError | undefined>[] = [];
  private readonly loss: { reason?: string };

  constructor(readonly device: GPUDevice) {
    this.loss = lossOf(device);
    this.adapter = describeAdapter(device);
    // Addresses are 32-bit counts of floats, and a raised limit must not let them overflow.
    this.largestBuffer = Math.min(device.limits.maxStorageBufferBindingSize, device.limits.maxBufferSize, 2 ** 32);
  }

  /** Whether to wait for a result that may save a cycle on so many space-time points. */
  isWorthAReadback(points: number): boolean {
    return points > READBACK_WORK[this.adapter.software ? "software" : "hardware"];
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
      this.verdicts.push(
        errors.then(([internal, memory, validation]) => faultOf(memory, internal ?? validation), lost),
      );
    }
  }

  /** Every kernel asked for so far can run once this resolves. */
  async compiled(): Promise<void> {
    try {
      await Promise.all(this.compiling);
    } catch (error) {
      throw this.loss.reason === undefined ? error : lost(this.loss.reason);
    } finally {
      this.compiling.clear();
    }
  }

  /** Waits for the verdict on all guarded work. */
  async settle(): Promise<void> {
    const faults = (await Promise.all(this.verdicts.splice(0))).filter((fault) => fault !== undefined);
    if (faults.length > 0 && this.loss.reason !== undefined) throw lost(this.loss.reason);
    // Work on a buffer that could not be allocated is rejected too, and may be reported first.
    if (faults.length > 0) throw faults.find(({ code }) => code !== "gpu-error") ?? faults[0];
  }

  submit(record: (encoder: GPUCommandEncoder) => void): void {
    this.guard(() => {
      const encoder = this.device.createCommandEncoder();
      record(encoder);
      this.device.queue.submit([encoder.finish()]);
    });
  }

  run(dispatches: readonly Dispatch[]): void {
    for (let next = 0; next < dispatches.length;) {
      this.submit((encoder) => {
        const pass = encoder.beginComputePass();
        let current: Kernel | undefined;
        for (let work = 0; work < SUBMISSION_WORK && next < dispatches.length; next++) {
          const { kernel, bindGroup, workgroups, threads } = dispatches[next];
          if (kernel !== current) pass.setPipeline((current = kernel).pipeline as GPUComputePipeline);
          pass.setBindGroup(0, bindGroup);
          pass.dispatchWorkgroups(...workgroups);
          work += Math.max(threads, FEWEST_THREADS) * this.windowSteps;
        }
        pass.end();
      });
    }
  }

  write(buffer: GPUBuffer, data: Words, offset = 0): void {
    // Deno crashes on an empty write.
    if (data.length === 0) return;
    this.guard(() =>
      this.device.queue.writeBuffer(buffer, offset, data.buffer as ArrayBuffer, data.byteOffset, data.byteLength),
    );
  }

  /** Fills an array, or several in turn, from a buffer. Rejected work leaves old data behind, so this also settles. */
  async read(buffer: GPUBuffer, into: Words | Words[], offset = 0): Promise<void> {
    const arrays = Array.isArray(into) ? into : [into];
    const size = arrays.reduce((total, { byteLength }) => total + byteLength, 0);
    const staging = this.guard(() => this.allocate("readback", size, MAP_READ | COPY_DST));
    try {
      this.submit((encoder) => encoder.copyBufferToBuffer(buffer, offset, staging, 0, size));
      const mapping = staging.mapAsync(MAP_READ).then(() => undefined, lost);
      await this.settle();
      const fault = await mapping;
      if (fault) throw fault;
      let bytes = mappedBytes(staging);
      for (const { buffer: goal, byteOffset, byteLength } of arrays) {
        new Uint8Array(goal, byteOffset).set(bytes.subarray(0, byteLength));
        bytes = bytes.subarray(byteLength);
      }
    } finally {
      this.release(staging);
    }
  }
}

function mappedBytes(buffer: GPUBuffer): Uint8Array {
  try {
    return new Uint8Array(buffer.getMappedRange());
  } catch (error) {
    // Destroying a device unmaps its buffers.
    throw lost(error);
  }
}

function faultOf(memory: GPUError | null, other: GPUError | null): WaveRelaxError | undefined {
  if (memory) {
    return new WaveRelaxError(
      "out-of-memory",
      "The GPU ran out of memory. Use fewer cells, or close other programs that use the GPU.",
    );
  }
  return other ? new WaveRelaxError("gpu-error", `The GPU rejected some work: ${other.message}`) : undefined;
}

function lost(reason: unknown): WaveRelaxError {
  return new WaveRelaxError(
    "device-lost",
    `The GPU device was lost or destroyed (${messageOf(reason).trim()}). Solve again with a new device.`,
  );
}
