import { parseArgs } from "node:util";
import { messageOf } from "../src/errors.js";
import { describeAdapter } from "../src/gpu/device.js";
import { solve } from "../src/index.js";
import { requestDevice } from "../src/node/device.js";
import { hasFailed, measureTable, nameOf, type Outcome } from "./measure.js";
import { writePage } from "./page.js";
import type { Family, Lab, Table } from "./table.js";
import { LEGEND, summaryOf, tableText } from "./text.js";

const USAGE = "Usage: npm run reproduce -- [--only PATTERN] [--json] [--write]";

interface Request {
  readonly wanted: readonly (readonly [Family, Table])[];
  readonly json?: boolean;
  readonly write?: boolean;
}

function requestOf(args: string[], families: readonly Family[]): Request {
  const { values } = parseArgs({
    args,
    options: { only: { type: "string", default: "" }, json: { type: "boolean" }, write: { type: "boolean" } },
  });
  const all = families.flatMap((family) => family.tables.map((table) => [family, table] as const));
  const pattern = new RegExp(values.only);
  const wanted = all.filter((pair) => pattern.test(nameOf(...pair)));
  if (wanted.length === 0)
    throw new Error(`No table matches "${values.only}". The tables: ${all.map((pair) => nameOf(...pair)).join(", ")}`);
  return { ...values, wanted };
}

/** Results go to standard output, and progress to standard error. Returns the exit status. */
export async function reproduce(args: string[], families: readonly Family[], page: string): Promise<number> {
  let request: Request;
  try {
    request = requestOf(args, families);
  } catch (error) {
    console.error(`${messageOf(error)}\n${USAGE}`);
    return 2;
  }
  const device = await requestDevice().catch((error: unknown) => console.error(messageOf(error)));
  if (!device) return 3;

  const adapter = describeAdapter(device);
  const lab: Lab = { device, isLong: true, solve: (problem, options) => solve(problem, { device, ...options }) };
  const print = request.json ? (): void => {} : (text: string): void => console.log(`${text}\n`);
  print(`Adapter: ${adapter.name}${adapter.software ? " (software)" : ""}\n\n${LEGEND}`);
  const outcomes: Outcome[] = [];
  const texts = new Map<string, string>();
  for (const [family, table] of request.wanted) {
    console.error(`Measuring ${nameOf(family, table)} (${outcomes.length + 1} of ${request.wanted.length}) ...`);
    const outcome = await measureTable(lab, family, table);
    outcomes.push(outcome);
    texts.set(outcome.name, tableText(outcome, adapter.name));
    print(texts.get(outcome.name)!);
    // After each table, so that a run that is stopped keeps what it has.
    if (request.write) await writePage(page, families, texts);
  }
  device.destroy();

  const failed = outcomes.filter(hasFailed).map(({ name }) => name);
  print(summaryOf([...texts.values()].join("\n")));
  if (request.json) console.log(JSON.stringify({ adapter, tables: outcomes }));
  if (failed.length > 0) console.error(`Outside the tolerance: ${failed.join(", ")}`);
  return failed.length > 0 ? 1 : 0;
}
