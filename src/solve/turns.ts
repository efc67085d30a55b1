/** A solver's passes share buffers, so each step of one waits until the step before it has ended. */
export class Turns {
  #busy: Promise<unknown> = Promise.resolve();

  take<T>(work: () => T | Promise<T>): Promise<T> {
    const step = this.#busy.then(work);
    this.#busy = step.catch(() => undefined);
    return step;
  }

  /** Takes a turn for each value, and ends `steps` when the caller leaves. */
  async *through<T>(steps: AsyncGenerator<T, void>): AsyncGenerator<T, void> {
    try {
      for (;;) {
        const { done, value } = await this.take(() => steps.next());
        if (done) return;
        yield value;
      }
    } finally {
      await steps.return();
    }
  }
}
