// One device for the whole page, so that its users share compiled shaders. It lives while somebody has borrowed it.
import { WaveRelaxError } from "../errors.js";
import { ownDevice } from "../gpu/device.js";

/** A problem that brings the device down must not do so for ever. */
const MOST_LOSSES = 3;
const LOSS_MEMORY_MS = 60_000;

const borrowers = new Set<() => void>();
let current: Promise<GPUDevice> | undefined;
let losses: number[] = [];

/** `onLost` also names the borrower. When it is called, borrow again to get a new device. */
export async function borrowDevice(onLost: () => void): Promise<GPUDevice> {
  borrowers.add(onLost);
  losses = losses.filter((time) => performance.now() - time < LOSS_MEMORY_MS);
  if (losses.length >= MOST_LOSSES) {
    const message = `The GPU device was lost ${MOST_LOSSES} times in a minute. Use fewer cells, and try again.`;
    throw new WaveRelaxError("device-lost", message);
  }
  if (current) return current;
  const request = (current = ownDevice());
  void watch(request);
  return request;
}

export function returnDevice(onLost: () => void): void {
  borrowers.delete(onLost);
  if (borrowers.size > 0) return;
  void current?.then(
    (device) => device.destroy(),
    () => undefined,
  );
  current = undefined;
}

/** For a visitor who asks to try again. */
export function forgiveLosses(): void {
  losses = [];
}

async function watch(request: Promise<GPUDevice>): Promise<void> {
  const device = await request.catch(() => undefined);
  await device?.lost;
  if (current !== request) return;
  current = undefined;
  if (!device) return;
  losses.push(performance.now());
  for (const onLost of [...borrowers]) onLost();
}
