/* global Deno */
import { runSuite } from "./suite.ts";

console.log(JSON.stringify(await runSuite({ ...JSON.parse(Deno.args[0]), runtime: `Deno ${Deno.version.deno}` })));
