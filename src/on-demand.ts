// Code that few problems need is fetched when one does, so that a page which solves the heat equation stays small.
// Set-up is synchronous, as error scopes require. So it stops where it lacks a part, and starts over once that is there.
import { messageOf, WaveRelaxError } from "./errors.js";

class Missing extends Error {
  constructor(readonly load: () => Promise<unknown>) {
    super("A part of waverelax was used before it was loaded");
  }
}

export interface Part<T> {
  load(): Promise<T>;
  /** Only within `withParts`, or after `load`. */
  readonly now: T;
}

export function onDemand<T>(fetch: () => Promise<T>): Part<T> {
  let loaded: T | undefined;
  const load = async (): Promise<T> =>
    (loaded ??= await fetch().catch((error: unknown) => {
      throw new WaveRelaxError(
        "file",
        `This problem needs a part of waverelax that did not load (${messageOf(error)}). Reload the page.`,
      );
    }));
  return {
    load,
    get now(): T {
      if (!loaded) throw new Missing(load);
      return loaded;
    },
  };
}

/** Runs `work` until it has all the parts that it asks for. It must leave nothing behind when it throws. */
export async function withParts<T>(work: () => T): Promise<T> {
  for (;;) {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Missing)) throw error;
      await error.load();
    }
  }
}
