import { refuseArgument } from "../errors.js";
import type { Levels } from "../solve/levels.js";
import { Picture } from "./picture.js";
import { Recording, type ViewSource } from "./recording.js";
import { nearestNode } from "./scene.js";
import { checkSettings, type ViewSettings } from "./settings.js";

export interface View {
  /** The times of the levels that the view holds. When its memory is full, the oldest give way. */
  readonly t: Float64Array;
  /** Copies a window or an iterate, on the GPU. Held levels from its first time on are replaced. Await each call. */
  add(levels: Pick<Levels, "t" | "copyTo">): Promise<void>;
  /** Shows the level nearest to a time. Without one, the view follows the newest level, as it does at first. */
  show(t?: number): void;
  /** Changes some settings. `undefined` restores a default. */
  set(settings: ViewSettings): void;
  /** Frees the view's buffers, and takes it out of the page. */
  dispose(): void;
}

/** Puts a picture of a solver's fields into `parent`, and fills it. */
export function createView(parent: Element, source: ViewSource, settings: ViewSettings = {}): View {
  if (!(parent instanceof Element)) refuseArgument("The first argument must be the element that will hold the view.");
  if (typeof source?.device?.createBuffer !== "function")
    refuseArgument("The second argument must be a solver. If it is a promise, await it.");
  checkSettings(settings, source);
  const recording = new Recording(source);
  const picture = new Picture(recording);
  parent.append(picture.element);
  let time: number | undefined;
  let isDisposed = false;

  const update = (): void => {
    const { first, end, times } = recording;
    if (!isDisposed) picture.show(time === undefined ? end - 1 : first + nearestNode(times, time), settings);
  };
  return {
    get t() {
      return Float64Array.from(recording.times);
    },
    async add(levels) {
      if (isDisposed) refuseArgument("This view was disposed. Create another.");
      const replaced = recording.times.findIndex((t) => t >= levels.t[0]);
      if (replaced >= 0) recording.truncate(levels.t[0] <= source.t[0] ? 0 : recording.first + replaced);
      await recording.append(levels);
      update();
    },
    show(t) {
      if (t !== undefined && !Number.isFinite(t))
        refuseArgument(`The time to show must be a number, but is ${String(t)}.`);
      time = t;
      update();
    },
    set(changes) {
      checkSettings(changes, source);
      settings = { ...settings, ...changes };
      update();
    },
    dispose() {
      isDisposed = true;
      picture.dispose();
      recording.dispose();
    },
  };
}
