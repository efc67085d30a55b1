// While it waits for the GPU, the `webgpu` package polls through the global setImmediate without a pause. That takes a whole
// core from a software adapter, and on a busy machine it makes each readback several times slower.

const REST_MS = 0.05;
const NATIVE = "function () { [native code] }";

/** It replaces a global, so it is for a process that is ours: the command, or a test. */
export function restBetweenPolls(): void {
  const cell = new Int32Array(new SharedArrayBuffer(4));
  globalThis.setImmediate = new Proxy(setImmediate, {
    apply(schedule, self, [callback, ...rest]: [() => void, ...unknown[]]) {
      const isPoll = callback?.name === "" && rest.length === 0 && String(callback) === NATIVE;
      const afterRest = (): void => {
        Atomics.wait(cell, 0, 0, REST_MS);
        callback();
      };
      return Reflect.apply(schedule, self, [isPoll ? afterRest : callback, ...rest]);
    },
  });
}
