// While it waits for the GPU, the `webgpu` package polls through the global setImmediate without a pause. That takes a whole
// core from a software adapter, and on a busy machine it makes each readback several times slower.
// It looks that function up within a call that starts a wait, and within each poll. So another one stands in for it
// during just those synchronous calls, and the program around us never sees it.
import { setImmediate as nextTurn } from "node:timers/promises";

const REST_MS = 0.05;
const NATIVE = "function () { [native code] }";

const cell = new Int32Array(new SharedArrayBuffer(4));

function withRestingPolls<T>(call: () => T): T {
  const schedule = globalThis.setImmediate;
  const standIn = (callback: () => void, ...rest: unknown[]): unknown => {
    // A poll may run the program's listeners, and those may schedule work of their own.
    if (String(callback) !== NATIVE || callback.name) return schedule<unknown[]>(callback, ...rest);
    return schedule(() => {
      Atomics.wait(cell, 0, 0, REST_MS);
      withRestingPolls(callback);
    });
  };
  // Where the global is read-only this does nothing, and the polls do not rest.
  Reflect.set(globalThis, "setImmediate", standIn);
  try {
    return call();
  } finally {
    Reflect.set(globalThis, "setImmediate", schedule);
  }
}

type Method = (...given: unknown[]) => unknown;

/** Gives one object a method of its own in front of its class's, which is looked up at each call. */
function wrap<T extends object>(target: T, name: keyof T, around: (call: () => unknown) => unknown): void {
  const value = (...given: unknown[]): unknown =>
    around(() => (Object.getPrototypeOf(target)[name] as Method).apply(target, given));
  Object.defineProperty(target, name, { value, writable: true, configurable: true });
}

/** Makes the waits on this device rest between polls. Other devices and the package's classes stay as they are. */
export async function restWhileWaiting(device: GPUDevice): Promise<void> {
  // The polls that brought the device must end, or the next wait would join them.
  await nextTurn();
  wrap(device, "popErrorScope", withRestingPolls);
  wrap(device, "createComputePipelineAsync", withRestingPolls);
  wrap(device.queue, "onSubmittedWorkDone", withRestingPolls);
  wrap(device, "createBuffer", (create) => {
    const buffer = create() as GPUBuffer;
    wrap(buffer, "mapAsync", withRestingPolls);
    return buffer;
  });
}
