import { defineConfig } from "vite";
import { trimText } from "./scripts/trim-text.js";
import { jsonSchema } from "./src/problem/schema.ts";

const writeSchema = {
  name: "write-schema",
  generateBundle() {
    this.emitFile({ type: "asset", fileName: "schema.json", source: `${JSON.stringify(jsonSchema(), null, 2)}\n` });
  },
};

/**
 * Keeps all that any solve needs in one chunk. Left alone, a bundler splits it by which of the parts that load on demand
 * use what, and many small files compress badly.
 */
const codeSplitting = {
  groups: [
    { name: "basics", test: /src[\\/](errors|time[\\/]formulas)\.ts$/, priority: 1 },
    { name: "core", test: /src[\\/]solve[\\/]solve\.ts$/ },
  ],
};

export default defineConfig(({ mode }) => ({
  plugins: [writeSchema, { ...trimText, apply: "build" }],
  build: {
    target: "es2022",
    minify: false,
    lib: {
      formats: ["es"],
      entry: {
        index: "src/index.ts",
        main: "src/node/main.ts",
        node: "src/node/index.ts",
        analysis: "src/analysis/index.ts",
        io: "src/io/index.ts",
        view: "src/view/index.ts",
        element: "src/element/index.ts",
        cli: "src/cli/main.ts",
        // Not exported: the set-up script and the benchmark use it.
        browser: "src/node/browser.ts",
      },
    },
    // Packages stay imports, so that a user's bundler shares and trims them.
    rolldownOptions: {
      external: /^(node:|fflate|jsonc-parser|webgpu$|wgsl-preprocessor)/,
      output: { codeSplitting },
    },
  },
  test: {
    include: ["test/**/*.test.js"],
    setupFiles: ["test/support/setup.js"],
    // Whole tables and the full counts of random cases.
    env: mode === "long" ? { WAVERELAX_LONG: "1" } : {},
    testTimeout: mode === "long" ? 3_600_000 : 180_000,
    hookTimeout: 180_000,
    // Compiling shaders takes one core, and a software adapter then takes them all.
    maxWorkers: 2,
  },
}));
