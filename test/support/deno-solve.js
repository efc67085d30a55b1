// Runs in Deno. Reads problems from a file, and prints each one's fields, or its error.
/* global Deno */
import { createSolver, solve } from "../../dist/index.js";

const problems = JSON.parse(await Deno.readTextFile(Deno.args[0]));
const device = await (await navigator.gpu.requestAdapter()).requestDevice();
const results = [];
for (const { problem, losesDevice } of problems) {
  try {
    if (losesDevice) {
      const solver = await createSolver(problem);
      const [first, values] = [solver.device, []];
      for await (const window of solver.windows()) {
        values.push(...(await window.read("u")).data);
        first.destroy();
      }
      solver.dispose();
      results.push({ report: solver.report, fields: [values] });
    } else {
      const solution = await solve(problem, { device });
      results.push({ report: solution.report, fields: solution.fields.map((name) => [...solution.field(name).data]) });
    }
  } catch (error) {
    results.push({ error: { code: error.code, message: error.message, where: error.where } });
  }
}
device.destroy();
await Deno.writeTextFile(Deno.args[1], JSON.stringify(results));
