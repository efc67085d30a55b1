// Everything that is timed on a device, in a page or in Deno.
import { CASES } from "./cases.js";
import { compareChoices } from "./choices.js";
import { compare, type Comparison } from "./compare.js";
import { compareDevice } from "./device.js";
import { compareFlow } from "./flow.js";
import { compareFractional } from "./fractional.js";
import { compareKinetics } from "./kinetics.js";
import { compareMatrices } from "./matrices.js";
import { compareMethods } from "./methods.js";
import { comparePeriodic } from "./periodic.js";
import { profileCases } from "./profile.js";
import { compareSizes } from "./scaling.js";
import { compareSubdomains } from "./subdomains.js";
import { tableOf, textOf } from "./table.js";
import type { Sheet } from "./timing.js";

const SHEETS: Record<string, (rounds: number) => Promise<Sheet[]>> = {
  profile: profileCases,
  scaling: compareSizes,
  choices: compareChoices,
  methods: compareMethods,
  periodic: comparePeriodic,
  fractional: compareFractional,
  matrices: compareMatrices,
  kinetics: compareKinetics,
  flow: compareFlow,
  device: compareDevice,
  subdomains: compareSubdomains,
};

export interface Request {
  /** A pattern for the names of cases and sheets. */
  readonly only: string;
  readonly rounds: number;
  readonly runtime: string;
}

export interface Measured {
  readonly names: string[];
  readonly results: Comparison[];
  readonly sheets: Sheet[];
  readonly tables: string[];
}

export async function runSuite({ only, rounds, runtime }: Request): Promise<Measured> {
  const [results, sheets]: [Comparison[], Sheet[]] = [[], []];
  const begins = (name: string): boolean => {
    const isWanted = new RegExp(only).test(name);
    if (isWanted) console.error(`Timing ${name} ...`);
    return isWanted;
  };
  for (const each of CASES) if (begins(each.name)) results.push(await compare(each, rounds));
  for (const [name, measure] of Object.entries(SHEETS)) if (begins(name)) sheets.push(...(await measure(rounds)));
  const tables = [...(results.length > 0 ? [tableOf(results, runtime, rounds)] : []), ...sheets.map(textOf)];
  return { names: [...CASES.map(({ name }) => name), ...Object.keys(SHEETS)], results, sheets, tables };
}
