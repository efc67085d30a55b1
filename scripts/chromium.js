// Serves the project with Vite and opens headless Chromium on it, for the browser tests and the benchmark.
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { createServer, preview } from "vite";

const QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"];
const HARDWARE = [
  "--enable-unsafe-webgpu",
  "--enable-gpu",
  "--ignore-gpu-blocklist",
  ...(process.platform === "linux" ? ["--enable-features=Vulkan", "--use-angle=vulkan"] : []),
];
/** With only the first of these, drawing to a canvas destroys the device. */
const SOFTWARE = [
  "--enable-unsafe-webgpu",
  "--use-webgpu-adapter=swiftshader",
  "--enable-features=Vulkan",
  "--use-vulkan=swiftshader",
  "--use-angle=swiftshader",
];

async function serveProject() {
  const server = await createServer({
    root: fileURLToPath(new URL("..", import.meta.url)),
    configFile: false,
    logLevel: "error",
    server: { host: "127.0.0.1", port: 0, hmr: false, watch: null },
    // Dependencies that are discovered late would reload the page under the test.
    optimizeDeps: { noDiscovery: true, include: [] },
  });
  return server.listen();
}

const serveFiles = (folder, headers) =>
  preview({
    root: folder,
    configFile: false,
    logLevel: "error",
    appType: "mpa",
    build: { outDir: "." },
    preview: { host: "127.0.0.1", port: 0, headers },
  });

/**
 * `open(path)` gives a page; `/blank` is an empty one. With `prefersGpu`, a hardware adapter is used if there is one.
 * With `folder`, its files are served as they are, with `headers`, in place of the project.
 */
export async function startChromium(executablePath, { prefersGpu = false, folder, headers } = {}) {
  if (!executablePath) throw new Error("No Chrome or Chromium was found. Run: node scripts/setup.js --browser");
  const server = await (folder ? serveFiles(folder, headers) : serveProject());

  let browser;
  const open = async (path, { prepare, ...options } = {}) => {
    const page = await browser.newPage(options);
    await prepare?.(page);
    await page.route("**/blank", (route) =>
      route.fulfill({ contentType: "text/html", body: "<!doctype html><title>waverelax</title>" }),
    );
    await page.goto(new URL(path, server.resolvedUrls.local[0]).href);
    return page;
  };
  const launch = async (flags) => (browser = await chromium.launch({ executablePath, args: [...QUIET, ...flags] }));
  const offersGpu = async () =>
    (await open("/blank")).evaluate(
      async () => (await navigator.gpu?.requestAdapter())?.info.isFallbackAdapter === false,
    );

  if (
    !prefersGpu ||
    !(await launch(HARDWARE)
      .then(offersGpu)
      .catch(() => false))
  ) {
    await browser?.close();
    await launch(SOFTWARE);
  }
  return { open, version: browser.version(), close: () => Promise.all([browser.close(), server.close()]) };
}
