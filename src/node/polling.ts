import { isPoll, rest } from "./resting.js";

/** As `restWhileWaiting`, but for all devices. It replaces a global, so it is for a process that is ours, such as a test. */
export function restBetweenPolls(): void {
  globalThis.setImmediate = new Proxy(setImmediate, {
    apply(schedule, self, [callback, ...given]: [() => void, ...unknown[]]) {
      const afterRest = (): void => {
        rest();
        callback();
      };
      return Reflect.apply(schedule, self, [given.length === 0 && isPoll(callback) ? afterRest : callback, ...given]);
    },
  });
}
