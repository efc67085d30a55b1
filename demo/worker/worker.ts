import { borrowDevice } from "../../src/element/device.js";
import { messageOf, WaveRelaxError, type ErrorCode } from "../../src/errors.js";
import { JOBS, type Context } from "./jobs.js";

/** Without a job, it cancels the one with that id. */
export type Order = { id: number; job?: keyof typeof JOBS; input?: unknown };
export type Reply = { id: number } & (
  { update: unknown } | { result: unknown } | { error: { code: ErrorCode; message: string } }
);

const running = new Map<number, AbortController>();
/** After a loss, the next job gets a new device. */
const onLost = (): void => undefined;
const reply = (message: Reply): void => postMessage(message);

addEventListener("message", async ({ data: { id, job, input } }: MessageEvent<Order>) => {
  if (!job) return running.get(id)?.abort();
  const controller = new AbortController();
  running.set(id, controller);
  try {
    // Predicting needs none, and so works in a browser without WebGPU.
    const device = (job === "predictions" ? undefined : await borrowDevice(onLost)) as GPUDevice;
    const context: Context<unknown> = { device, signal: controller.signal, update: (update) => reply({ id, update }) };
    reply({ id, result: await JOBS[job](input as never, context) });
  } catch (error) {
    reply({
      id,
      error: { code: error instanceof WaveRelaxError ? error.code : "gpu-error", message: messageOf(error) },
    });
  } finally {
    running.delete(id);
  }
});
