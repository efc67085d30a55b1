// Within one test file, parts stay loaded. So these tests each start from fresh modules.
import { readFileSync } from "node:fs";
import { beforeEach, expect, test, vi } from "vitest";
import { parseProblem } from "../src/io/index.ts";

beforeEach(() => void vi.resetModules());

const example = (name) => parseProblem(readFileSync(`examples/${name}.json`));

test("a heat problem is read and discretised without any part", async () => {
  const [{ readProblem }, { checkedSystem }, { RARE }, { RARE_FORMS }] = await Promise.all([
    import("../src/problem/read.ts"),
    import("../src/solve/engine.ts"),
    import("../src/problem/rare.ts"),
    import("../src/expression/rare.ts"),
  ]);
  expect(checkedSystem(await readProblem(example("heat"))).isLinear).toBe(true);
  for (const part of [RARE, RARE_FORMS]) expect(() => part.now).toThrow("before it was loaded");
});

test.each(["diode", "periodic-source", "collocation", "string", "network"])(
  "new parameters, which cannot wait for a part, find all that %s needs",
  async (name) => {
    const [{ readProblem, withParameters }, { checkedSystem }, { withParts }] = await Promise.all([
      import("../src/problem/read.ts"),
      import("../src/solve/engine.ts"),
      import("../src/on-demand.ts"),
    ]);
    const model = await readProblem(example(name));
    const first = await withParts(() => checkedSystem(model));
    const values = Object.fromEntries([...model.parameters].map(([key, value]) => [key, 0.99 * value]));
    expect(checkedSystem(withParameters(model, values)).equations).toHaveLength(first.equations.length);
  },
);
