import { messageOf, WaveRelaxError } from "../errors.js";

export interface AdapterDescription {
  /** Vendor, architecture and description, as far as the browser tells them. */
  name: string;
  /** True for an adapter that runs on the CPU, such as SwiftShader. */
  software: boolean;
}

export function describeAdapter(device: GPUDevice): AdapterDescription {
  const info = device.adapterInfo as Partial<GPUAdapterInfo> | undefined;
  const words = [info?.vendor, info?.architecture].filter(Boolean).join(" ");
  const name = [words, info?.description].filter(Boolean).join(", ") || "unnamed adapter";
  return {
    name,
    software:
      Boolean(info?.isFallbackAdapter) || /swiftshader|llvmpipe|lavapipe|warp/i.test(`${name} ${info?.description}`),
  };
}

const losses = new WeakMap<GPUDevice, { reason?: string }>();

/** Gets a `reason` once the device is lost. All solvers share it, since a listener could never be removed. */
export function lossOf(device: GPUDevice): { reason?: string } {
  const loss = losses.get(device) ?? {};
  if (!losses.has(device)) void device.lost.then(({ message }) => (loss.reason = message));
  losses.set(device, loss);
  return loss;
}

/** Deno panics if it has collected the adapter of a device that is still in use. */
const adapters = new WeakMap<GPUDevice, GPUAdapter | null>();

/** A device with WebGPU's default limits and those of `features` that are there, or nothing if there is no adapter. */
export async function deviceFrom(gpu: GPU, features: GPUFeatureName[] = []): Promise<GPUDevice | undefined> {
  try {
    const adapter = await gpu.requestAdapter({ powerPreference: "high-performance" });
    const requiredFeatures = features.filter((name) => adapter?.features.has(name));
    const device = await adapter?.requestDevice({ label: "waverelax", requiredFeatures });
    if (device) adapters.set(device, adapter);
    return device;
  } catch (error) {
    throw new WaveRelaxError("no-adapter", `WebGPU could not make a device: ${messageOf(error)}`);
  }
}

async function browserDevice(): Promise<GPUDevice> {
  const gpu = (globalThis.navigator as Partial<Navigator> | undefined)?.gpu;
  const device = gpu && (await deviceFrom(gpu));
  if (device) return device;
  throw new WaveRelaxError(
    "no-adapter",
    gpu
      ? "This browser has WebGPU but offers no adapter. Turn on hardware acceleration in its settings, or update the graphics driver."
      : "WebGPU is not available here. It needs a current browser, and a page served over https or from localhost.",
  );
}

let source = browserDevice;

/** The device of a solver that is given none. */
export function ownDevice(): Promise<GPUDevice> {
  return source();
}

/** Node has no `navigator.gpu`; its entry point supplies another source. */
export function setDeviceSource(replacement: () => Promise<GPUDevice>): void {
  source = replacement;
}
