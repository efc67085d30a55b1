import { fileURLToPath } from "node:url";
import { defineConfig } from "vite";
import { elementScript, SCRIPT_NAME } from "../scripts/bundle.js";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Embed codes load the element from beside the playground. */
const servesElement = {
  name: "serve the element",
  configureServer({ middlewares }) {
    middlewares.use(`/${SCRIPT_NAME}`, (_request, response, next) => {
      const headers = { "content-type": "text/javascript" };
      elementScript().then((script) => response.writeHead(200, headers).end(script), next);
    });
  },
  async generateBundle() {
    this.emitFile({ type: "asset", fileName: SCRIPT_NAME, source: await elementScript() });
  },
};

export default defineConfig({
  base: "./",
  appType: "mpa",
  plugins: [servesElement],
  server: { fs: { allow: [here("..")] } },
  // A dependency that is found late, in a worker or on demand, would reload the page.
  optimizeDeps: { noDiscovery: true, include: [] },
  worker: { format: "es" },
  build: {
    target: "es2022",
    assetsInlineLimit: 0,
    rolldownOptions: { input: [here("index.html"), here("bench.html")] },
  },
});
