import type { Shader } from "../../shaders/template.js";
import { messageOf, WaveRelaxError } from "../errors.js";
import { COMPUTE_STAGE } from "./flags.js";

/** A shader that is compiled or on its way. Bind groups can be made at once; `pipeline` is there once `ready`. */
export interface Kernel {
  readonly bindings: readonly string[];
  readonly layout: GPUBindGroupLayout;
  readonly ready: Promise<void>;
  pipeline?: GPUComputePipeline;
}

/** Enough for many problems at once, and a bound for a page on which equations are edited all day. */
const MOST_CACHED = 256;
const caches = new WeakMap<GPUDevice, Map<string, Kernel>>();

export function kernelFor(device: GPUDevice, shader: Shader): Kernel {
  const cache = caches.get(device) ?? new Map<string, Kernel>();
  caches.set(device, cache);
  const kernel = cache.get(shader.code) ?? compile(device, shader);
  cache.delete(shader.code);
  cache.set(shader.code, kernel);
  if (cache.size > MOST_CACHED) cache.delete(cache.keys().next().value as string);
  return kernel;
}

const BINDING_TYPES: Record<string, GPUBufferBindingType> = {
  uniform: "uniform",
  "storage, read": "read-only-storage",
  "storage, read_write": "storage",
};

function compile(device: GPUDevice, { label, code }: Shader): Kernel {
  const bindings: string[] = [];
  const entries: GPUBindGroupLayoutEntry[] = [];
  const numbered = code.replace(/var<(uniform|storage, \w+)> (\w+)/g, (declaration, space: string, name: string) => {
    const binding = bindings.push(name) - 1;
    entries.push({ binding, visibility: COMPUTE_STAGE, buffer: { type: BINDING_TYPES[space] } });
    return `@group(0) @binding(${binding}) ${declaration}`;
  });
  const module = device.createShaderModule({ label, code: numbered });
  const layout = device.createBindGroupLayout({ label, entries });
  const ready = device
    .createComputePipelineAsync({
      label,
      layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
      compute: { module },
    })
    .then(
      (pipeline) => void (kernel.pipeline = pipeline),
      async (error: unknown) => {
        const [first] = (await module.getCompilationInfo()).messages.filter(({ type }) => type === "error");
        const detail = first ? `line ${first.lineNum}: ${first.message}` : messageOf(error);
        throw new WaveRelaxError(
          "gpu-error",
          `The kernel "${label}" did not compile (${detail}). Please report this, with the problem.`,
        );
      },
    );
  // Whoever needs the kernel awaits `ready`; a set-up that has failed for another reason does not.
  ready.catch(() => undefined);
  const kernel: Kernel = { bindings, layout, ready };
  return kernel;
}
