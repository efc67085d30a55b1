import type { Gpu } from "../gpu/gpu.js";
import type { System } from "../space/system.js";
import { Driver } from "./driver.js";
import { Engine } from "./engine.js";
import { GridPass, type Advance } from "./grid-pass.js";
import type { KeptLevels } from "./levels.js";
import { emptyReport, methodOf } from "./reporting.js";
import type { Report } from "./report.js";
import { initialSnapshot, type Snapshot } from "./snapshot.js";

export interface AsideOptions {
  readonly history?: Snapshot["history"];
  readonly isEndless?: boolean;
  readonly advance?: Advance;
  /** Has the iterations added to it. */
  readonly tally?: Report;
}

/** A solve in the service of another, on the same device. `check` throws if that one is to end. */
export async function* windowsAside(
  gpu: Gpu,
  system: System,
  check: () => void,
  { history, isEndless, advance, tally }: AsideOptions = {},
): AsyncGenerator<KeptLevels, void> {
  const engine = new Engine(gpu, system.model);
  let report: Report | undefined;
  try {
    report = emptyReport(engine, methodOf(await engine.fittingWorkspaceFor(system)));
    const pass = new GridPass(engine, system, { ...initialSnapshot(system), history }, report, { isEndless, advance });
    yield* new Driver(pass, { onProgress: check }).windows();
  } finally {
    if (tally) tally.iterations += report?.iterations ?? 0;
    engine.dispose();
  }
}
