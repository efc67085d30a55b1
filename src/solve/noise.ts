// For a method or a constraint that magnifies rounding from one field into another: what that does to stopping and to refinement.
import type { Extent } from "../gpu/meter.js";
import type { Relaxation } from "../methods/relaxation.js";
import type { System } from "../space/system.js";
import type { Gauge, Yardstick } from "./stopping.js";

/** A correction is lifted this far above the noise, even in a field whose range is no larger than that. */
const LIFT = 2 ** 18;

export class NoiseFloor {
  /** `seen` has the extents of the windows before. */
  constructor(
    private readonly relaxation: Relaxation,
    private readonly system: System,
    private readonly seen: readonly Extent[] = [],
  ) {}

  gauge(plain: Gauge): Gauge {
    return { ...plain, yardsticks: (extents) => this.yardsticks(plain.yardsticks(extents), extents) };
  }

  /** The noise takes the place of the last digit. */
  yardsticks(plain: Yardstick[], extents: readonly Extent[]): Yardstick[] {
    const [own, ever] = [this.at(extents), this.at(extents, this.seen)];
    return plain.map((yardstick, f) => ({
      ...yardstick,
      storedUlp: Math.max(yardstick.storedUlp, own[f]),
      resultUlp: Math.max(yardstick.resultUlp, ever[f]),
    }));
  }

  ranges(plain: readonly number[], extents: readonly Extent[]): number[] {
    return this.at(extents, this.seen).map((noise, f) => Math.max(plain[f], LIFT * noise));
  }

  /** Whether the noise, and the error that can hide below it, may pass the tolerance. */
  isTooLoud(plain: Gauge, extents: readonly Extent[]): boolean {
    const reach = 2 + 2 / (1 - this.relaxation.assumedFactor);
    const sizes = this.at(extents);
    return plain.yardsticks(extents).some(({ total }, f) => reach * sizes[f] > total);
  }

  private at(extents: readonly Extent[], more: readonly Extent[] = []): number[] {
    const sizeOf = ({ least, most }: Extent): number => Math.max(-least, most);
    const sizes = extents.map((extent, f) => Math.max(sizeOf(extent), sizeOf(more[f] ?? extent)));
    return this.relaxation.noise?.(sizes) ?? this.system.inheritedRounding(sizes);
  }
}
