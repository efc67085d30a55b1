// npm run reproduce -- [--only PATTERN] [--json] [--write]
import { createServer } from "vite";

// Node 20 does not read TypeScript. Vite only translates the modules, and listens on no port.
const vite = await createServer({
  configFile: false,
  logLevel: "warn",
  server: { middlewareMode: true, ws: false, watch: null },
  optimizeDeps: { noDiscovery: true },
});
const { reproduce } = await vite.ssrLoadModule("/reproduce/command.ts");
const { FAMILIES } = await vite.ssrLoadModule("/reproduce/families.ts");
const { restBetweenPolls } = await vite.ssrLoadModule("/src/node/polling.ts");

restBetweenPolls();
process.exitCode = await reproduce(process.argv.slice(2), FAMILIES, "docs/reproduction.md");
await vite.close();
