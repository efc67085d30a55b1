// Bundles the element for a script tag, in two forms. Run by itself, it writes them to dist/.
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "vite";
import { trimText } from "./trim-text.js";

export const SCRIPT_NAME = "wave-relax.min.js";
const BANNER = "/*! waverelax, with jsonc-parser and wgsl-preprocessor. MIT licence. */\n";
const root = fileURLToPath(new URL("..", import.meta.url));

/** Minified chunks, as a user's bundler would make them. */
export async function chunksOf(options) {
  const settings = { target: "es2022", write: false, modulePreload: false, ...options };
  const [{ output }] = [
    await build({ root, base: "./", plugins: [trimText], configFile: false, logLevel: "error", build: settings }),
  ].flat();
  return output.filter(({ type }) => type === "chunk");
}

/** Modules that need no bundler. Rare code stays in files of its own, which load on demand. */
export function elementModules() {
  const output = { entryFileNames: "index.js", chunkFileNames: "[name]-[hash].js", minify: true, comments: false };
  // As a library, since an application would also get Vite's code for preloading.
  return chunksOf({
    lib: { entry: "src/element/index.ts", formats: ["es"] },
    rolldownOptions: { output, preserveEntrySignatures: "allow-extension" },
  });
}

/** All in one classic script, so that it also loads from disk and from a site without CORS headers. */
export async function elementScript() {
  const [{ code }] = await chunksOf({ lib: { entry: "src/element/index.ts", formats: ["iife"], name: "waverelax" } });
  // A page may declare another encoding, or none, and the parser's own tables hold characters such as π.
  const ascii = code.replace(/[^\0-\x7f]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return BANNER + ascii;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  mkdirSync(`${root}dist/wave-relax`, { recursive: true });
  writeFileSync(`${root}dist/${SCRIPT_NAME}`, await elementScript());
  for (const { fileName, code, isEntry } of await elementModules())
    writeFileSync(`${root}dist/wave-relax/${fileName}`, (isEntry ? BANNER : "") + code);
}
