// Steps that follow a part's local errors. The errors of one solve tell how long a step may be at each time, and the PI
// controller of Meisrimel, Monge and Birken runs on that, without solving. So the iteration itself has fixed clocks.

/** A step may err by this many times the aim. */
const MOST_EXCESS = 2;
/** After this many plans, steps are only divided, which must come to an end. */
const FREE_PLANS = 5;
/** A plan stands if the next would change the number of steps by less than this. */
const SETTLED = 0.05;
const FIRST_GROWTH = 1.5;
const FIRST_STEPS = 16;

export class StepPlanner {
  levels: Float64Array;
  private plans = 0;

  /** No step is shorter than `shortest`, and no plan longer than `mostSteps`: it then ends early. */
  constructor(
    private readonly from: number,
    private readonly to: number,
    private firstStep: number,
    private readonly shortest: number,
    private readonly mostSteps: number,
  ) {
    const longest = (to - from) / FIRST_STEPS;
    this.levels = this.walk(Math.min(firstStep, longest), (_, step) => Math.min(longest, FIRST_GROWTH * step));
  }

  get isComplete(): boolean {
    return this.levels[this.levels.length - 1] === this.to;
  }

  /** Takes each step's error, relative to the aim. Returns whether the levels stay. */
  approves(errors: readonly number[]): boolean {
    const { levels, shortest } = this;
    const steps = errors.map((_, n) => levels[n + 1] - levels[n]);
    const isBad = (n: number): boolean => errors[n] > MOST_EXCESS && steps[n] > 2 * shortest;
    const isAccurate = !errors.some((_, n) => isBad(n));
    // After a jump in the data, the first step's error falls far more slowly than its square.
    if (isBad(0)) this.firstStep = Math.max(shortest, steps[0] / Math.min(100, errors[0] ** 2));
    const next =
      this.plans++ < FREE_PLANS ? this.controlled(steps.map((step, n) => step / Math.sqrt(errors[n]))) : undefined;
    if (isAccurate && (!next || Math.abs(next.length - levels.length) <= Math.max(1, SETTLED * levels.length)))
      return true;
    const divided = (): number[] =>
      steps.flatMap((step, n) => {
        const pieces = isBad(n) ? Math.min(8, Math.ceil(Math.sqrt(errors[n]))) : 1;
        return Array.from({ length: pieces }, (_, k) => levels[n] + (step * k) / pieces);
      });
    this.levels = next ?? Float64Array.from([...divided(), this.to].slice(0, this.mostSteps + 1));
    return false;
  }

  /** `allowed` has, for each of the present steps, the length that would just meet the aim. */
  private controlled(allowed: readonly number[]): Float64Array {
    const { levels } = this;
    let [cell, before] = [0, 1];
    const within = (t: number, step: number): { length: number; allowed: number } => {
      while (cell < allowed.length - 1 && levels[cell + 1] <= t) cell++;
      let [length, least] = [Math.min(step, allowed[cell]), allowed[cell]];
      for (let n = cell + 1; n < allowed.length && levels[n] < t + length; n++) {
        length = Math.max(levels[n] - t, Math.min(length, allowed[n]));
        least = Math.max(length, Math.min(least, allowed[n]));
      }
      return { length, allowed: least };
    };
    return this.walk(within(this.from, this.firstStep).length, (t, step) => {
      const error = Math.max(1e-8, (step / within(t - step, step).allowed) ** 2);
      const wanted = step * error ** (-1 / 3) * before ** (1 / 6);
      before = error;
      return within(t, wanted).length;
    });
  }

  private walk(first: number, next: (t: number, step: number) => number): Float64Array {
    const { from, to, shortest, mostSteps } = this;
    const levels = [from];
    for (let [t, step] = [from, first]; t < to && levels.length <= mostSteps; step = next(t, step)) {
      step = Math.max(shortest, step);
      // No sliver at the end, since a flux is a difference divided by the step.
      if (t + 1.1 * step < to && t + 1.5 * step > to) step = (to - t) / 2;
      levels.push((t = t + 1.1 * step >= to ? to : t + step));
    }
    return Float64Array.from(levels);
  }
}
