import { existsSync } from "node:fs";
import { constants } from "node:os";
import { dirname, join } from "node:path";
import { messageOf, WaveRelaxError } from "../errors.js";
import { deviceFrom } from "../gpu/device.js";
import { findSoftwareDriver } from "./browser.js";
import { restWhileWaiting } from "./resting.js";

/** glibc's flag that keeps a library loaded for good. */
const RTLD_NODELETE = 0x1000;

/** Dawn's instance must outlive its devices. */
const instances = new WeakMap<GPUDevice, GPU>();

/** Requests take turns, since each changes the environment for a moment. */
let queue: Promise<unknown> = Promise.resolve();

/** A device with WebGPU's default limits: of the machine's GPU, or else of the software driver that Chrome ships. */
export function requestDevice(): Promise<GPUDevice> {
  const device = queue.then(newDevice);
  queue = device.catch(() => undefined);
  return device;
}

async function newDevice(): Promise<GPUDevice> {
  const { create } = await import("webgpu").catch((error: unknown) => {
    throw new WaveRelaxError(
      "no-adapter",
      `Node needs the "webgpu" package for WebGPU, and it did not load (${messageOf(error)}). Run: npm install webgpu`,
    );
  });
  const attempt = async (variables: Record<string, string | undefined> = {}): Promise<GPUDevice | undefined> => {
    const unset = Object.entries(variables).filter(([name, value]) => value !== undefined && !process.env[name]);
    Object.assign(process.env, Object.fromEntries(unset));
    try {
      const gpu = create([]);
      const device = await deviceFrom(gpu);
      if (device) instances.set(device, gpu);
      return device;
    } finally {
      for (const [name] of unset) delete process.env[name];
    }
  };

  const chosenDriver = process.env.VK_DRIVER_FILES || process.env.VK_ICD_FILENAMES;
  const softwareDriver = findSoftwareDriver();
  if (process.platform === "linux") loadVulkan(softwareDriver);
  // Asked on a machine with no GPU, Mesa's drivers and its layer that selects one only print complaints.
  const alone = async (): Promise<GPUDevice | undefined> =>
    softwareDriver ? attempt({ VK_ICD_FILENAMES: softwareDriver, NODEVICE_SELECT: "1" }) : undefined;
  // Added to the machine's own drivers, the software one comes last. An old Vulkan loader can only be given it outright.
  const added = (): Promise<GPUDevice | undefined> => attempt({ VK_ADD_DRIVER_FILES: softwareDriver });
  const [first, second] = mayHaveGpu() ? [added, alone] : [alone, added];
  const device = chosenDriver ? await attempt() : ((await first()) ?? (await second()));
  if (device) {
    await restWhileWaiting(device);
    return device;
  }
  throw new WaveRelaxError(
    "no-adapter",
    chosenDriver
      ? `No WebGPU adapter: the Vulkan driver ${chosenDriver}, set in the environment, offers none. ` +
          `Correct or unset VK_ICD_FILENAMES and VK_DRIVER_FILES.`
      : "No WebGPU adapter: there is no usable GPU and no software driver. Install Chrome or Chromium, which ship one " +
          "(on Debian: apt-get install chromium), or set WAVERELAX_CHROME to where it is.",
  );
}

function mayHaveGpu(): boolean {
  const files = ["dri", "nvidiactl", "dxg", "mali0", "kgsl-3d0"];
  return process.platform !== "linux" || files.some((name) => existsSync(`/dev/${name}`));
}

/**
 * Dawn opens the Vulkan loader by name. A machine without graphics may have only the browser's copy, which is on
 * no search path. Once loaded it is found by name, and the one way to load a library from Node is as an add-on.
 */
function loadVulkan(softwareDriver: string | undefined): void {
  const name = "libvulkan.so.1";
  for (const path of softwareDriver ? [name, join(dirname(softwareDriver), name)] : []) {
    try {
      process.dlopen({ exports: {} }, path, constants.dlopen.RTLD_NOW | RTLD_NODELETE);
    } catch (error) {
      // It loaded, and then turned out to be no add-on.
      if (messageOf(error).includes("self-register")) return;
    }
  }
}
