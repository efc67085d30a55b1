// What `solve` and the command need of a solver, with subdomains or without.
import type { Model } from "../problem/model.js";
import type { Axes } from "./axes.js";
import type { FieldData, Levels } from "./levels.js";
import type { Report } from "./report.js";

/** Some levels of one part, on its own grid. */
export interface PartValues {
  readonly t: Float64Array;
  readonly values: FieldData["data"];
}

export interface SourceLevels extends Levels {
  /** Fills `data` with `count` levels from the index `first`. */
  readInto(name: string, data: FieldData["data"], first?: number, count?: number): Promise<void>;
  readParts?(): Promise<PartValues[]>;
}

export interface Source {
  readonly model: Model;
  /** With the times of the result. */
  readonly solvedModel: Model;
  readonly fields: readonly string[];
  readonly axes: Axes;
  readonly t: Float64Array;
  readonly report: Report;
  /** How many of the kept levels lie before the checkpoint that it resumes. */
  readonly levelsBehind: number;
  windows(): AsyncGenerator<SourceLevels, void>;
  /** Whether another pass would be more accurate, and is worth making. */
  sharpen(): boolean;
  stateRecord(historyBefore?: number): Promise<Uint8Array>;
  dispose(): void;
}
