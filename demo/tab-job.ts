import type { Problem } from "../src/index.js";

/** The work that a tab does on a problem. It stops while the tab is hidden, and is done again only if it was cut short. */
export class TabJob {
  #problem: Problem | undefined;
  #running = new AbortController();
  #isComplete = false;

  /** Says whether the work has to start. Without a problem, it stops. */
  turnTo(problem: Problem | undefined): boolean {
    if (problem) {
      const isNew = problem !== this.#problem;
      this.#problem = problem;
      return isNew;
    }
    this.#running.abort();
    if (!this.#isComplete) this.#problem = undefined;
    return false;
  }

  /** Drops the problem, so that the work on it can start again. Gives that problem. */
  forget(): Problem | undefined {
    const problem = this.#problem;
    this.#problem = undefined;
    return problem;
  }

  /** Replaces the work under way. `onFailure` hears nothing of work that was stopped. */
  async run(
    work: (problem: Problem, signal: AbortSignal) => Promise<void>,
    onFailure: (error: unknown) => void,
  ): Promise<void> {
    if (!this.#problem) return;
    this.#running.abort();
    const { signal } = (this.#running = new AbortController());
    this.#isComplete = false;
    try {
      await work(this.#problem, signal);
      this.#isComplete = true;
    } catch (error) {
      if (!signal.aborted) onFailure(error);
    }
  }
}
