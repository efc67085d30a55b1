import { messageOf } from "../src/errors.js";
import { verdictOf, type Family, type Lab, type Row, type Table, type Verdict } from "./table.js";

/** A table after its run, as `--json` prints it. */
export interface Outcome extends Omit<Table, "cases"> {
  readonly rows: readonly (Omit<Row, "tolerance"> & { tolerance: string; verdict: Verdict })[];
  /** The cases that threw, and so have no rows. */
  readonly failures: readonly string[];
  readonly seconds: number;
}

export const nameOf = (family: Family, table: Table): string => `${family.name}/${table.name}`;

export async function measureTable(lab: Lab, family: Family, table: Table): Promise<Outcome> {
  const { cases, ...about } = table;
  const start = performance.now();
  const rows: Row[] = [];
  const failures: string[] = [];
  for (const each of cases) {
    try {
      rows.push(...(await each.measure(lab)));
    } catch (error) {
      failures.push(`${each.name}: ${messageOf(error)}`);
    }
  }
  return {
    ...about,
    name: nameOf(family, table),
    rows: rows.map((row) => ({ ...row, tolerance: row.tolerance.text, verdict: verdictOf(row) })),
    failures,
    seconds: (performance.now() - start) / 1000,
  };
}

export const hasFailed = ({ rows, failures }: Outcome): boolean =>
  failures.length > 0 || rows.some(({ verdict }) => verdict === "FAILS");
