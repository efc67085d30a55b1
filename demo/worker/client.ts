import { WaveRelaxError } from "../../src/errors.js";
import type { Context, JOBS } from "./jobs.js";
import type { Order, Reply } from "./worker.js";

type Jobs = typeof JOBS;
type UpdateOf<K extends keyof Jobs> = Parameters<Jobs[K]>[1] extends Context<infer Update> ? Update : never;

let worker: Worker | undefined;
let orders = 0;
const listeners = new Map<number, (reply: Reply) => void>();

function startWorker(): Worker {
  const started = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
  started.addEventListener("message", ({ data }: MessageEvent<Reply>) => listeners.get(data.id)?.(data));
  started.addEventListener("error", () => {
    started.terminate();
    worker = undefined;
    const error = { code: "file", message: "The page's worker could not run. Reload the page." } as const;
    for (const [id, listener] of listeners) listener({ id, error });
  });
  return started;
}

/** Once the signal fires, the job stops, and nothing more is heard of it. */
export function inWorker<K extends keyof Jobs>(
  job: K,
  input: Parameters<Jobs[K]>[0],
  { signal, onUpdate }: { signal?: AbortSignal; onUpdate?: (update: UpdateOf<K>) => void } = {},
): Promise<Awaited<ReturnType<Jobs[K]>>> {
  const id = ++orders;
  const send = (order: Order): void => (worker ??= startWorker()).postMessage(order);
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    listeners.set(id, (reply) => {
      if ("update" in reply) return onUpdate?.(reply.update as UpdateOf<K>);
      listeners.delete(id);
      if ("error" in reply) reject(new WaveRelaxError(reply.error.code, reply.error.message));
      else resolve(reply.result as Awaited<ReturnType<Jobs[K]>>);
    });
    signal?.addEventListener("abort", () => {
      if (listeners.delete(id)) send({ id });
      reject(signal.reason);
    });
    send({ id, job, input });
  });
}
