import type { Relaxation } from "../methods/relaxation.js";
import { convectionOf } from "../space/convection.js";
import type { StepRecord } from "../time/record.js";
import type { DeviceKeeper } from "./device-keeper.js";
import type { Report } from "./report.js";
import type { Workspace } from "./workspace.js";

export type MethodPart = Pick<Report, "method" | "options" | "convection">;

export const optionsOf = ({ options, takesOwnSteps }: Relaxation): Report["options"] =>
  takesOwnSteps ? options : { acceleration: "none", ...options };

export function methodOf({ system, relaxation }: Workspace): MethodPart {
  const convection = convectionOf(system);
  return { method: relaxation.name, options: optionsOf(relaxation), ...(convection && { convection }) };
}

export function noteSteps(report: Report, record: StepRecord | undefined): void {
  if (!record) return;
  const { accepted, rejected, conservative, windows } = record;
  report.steps = {
    accepted,
    rejected,
    ...(conservative !== undefined && { conservative }),
    ...(windows && { windows }),
  };
}

export function emptyReport({ gpu, setupSeconds }: DeviceKeeper, { method, options, convection }: MethodPart): Report {
  return {
    status: "unfinished",
    method,
    options,
    ...(convection && { convection }),
    windows: 0,
    retries: 0,
    iterations: 0,
    history: [],
    seconds: { setup: setupSeconds, solve: 0 },
    gpuBytes: gpu.peakBytes,
    adapter: gpu.adapter,
  };
}
