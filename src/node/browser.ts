// Finds Chrome or Chromium: the tests drive it, and it ships SwiftShader, a WebGPU driver that needs no GPU.
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { WaveRelaxError } from "../errors.js";

const COMMANDS = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome", "chrome.exe"];
/** On Linux the command is a script, and the browser's files lie elsewhere. */
const LINUX_FOLDERS = [
  "/usr/lib/chromium",
  "/usr/lib/chromium-browser",
  "/usr/lib64/chromium-browser",
  "/opt/google/chrome",
  "/snap/chromium/current/usr/lib/chromium-browser",
];
const DRIVER_MANIFEST = "vk_swiftshader_icd.json";

function childrenOf(folder: string): string[] {
  try {
    return readdirSync(folder).map((name) => join(folder, name));
  } catch {
    return [];
  }
}

function playwrightBrowsers(): string[] {
  const { PLAYWRIGHT_BROWSERS_PATH, LOCALAPPDATA = "" } = process.env;
  const caches = [join(homedir(), ".cache"), join(homedir(), "Library", "Caches"), LOCALAPPDATA].map((cache) =>
    join(cache, "ms-playwright"),
  );
  const apps = ["Chromium", "Google Chrome for Testing"].map((name) => `${name}.app/Contents/MacOS/${name}`);
  return (PLAYWRIGHT_BROWSERS_PATH ? [PLAYWRIGHT_BROWSERS_PATH] : caches)
    .flatMap(childrenOf)
    .filter((folder) => /chromium-\d+$/.test(folder))
    .reverse()
    .flatMap(childrenOf)
    .flatMap((folder) => ["chrome", "chrome.exe", ...apps].map((name) => join(folder, name)));
}

/** The browser that WAVERELAX_CHROME names, or else all that are on PATH or in the usual places. */
export function findBrowsers(): string[] {
  const { WAVERELAX_CHROME, PATH = "", PROGRAMFILES, LOCALAPPDATA } = process.env;
  if (WAVERELAX_CHROME) {
    if (existsSync(WAVERELAX_CHROME)) return [WAVERELAX_CHROME];
    throw new WaveRelaxError(
      "no-adapter",
      `WAVERELAX_CHROME names ${WAVERELAX_CHROME}, which does not exist. Correct it or unset it.`,
    );
  }
  return [
    ...[...PATH.split(delimiter).filter(Boolean), ...LINUX_FOLDERS].flatMap((folder) =>
      COMMANDS.map((name) => join(folder, name)),
    ),
    ...["Google Chrome", "Chromium"].map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`),
    ...[PROGRAMFILES, LOCALAPPDATA].flatMap((folder) =>
      folder ? [join(folder, "Google/Chrome/Application/chrome.exe")] : [],
    ),
    ...playwrightBrowsers(),
  ].filter((path) => existsSync(path));
}

/** The path of the Vulkan manifest of a browser's SwiftShader. */
export function findSoftwareDriver(): string | undefined {
  const folders = findBrowsers().map((browser) => dirname(realpathSync(browser)));
  const versioned = folders.flatMap(childrenOf).filter((folder) => /[\\/]\d+(\.\d+){3}$/.test(folder));
  const frameworks = folders
    .flatMap((folder) => childrenOf(join(folder, "..", "Frameworks")))
    .map((framework) => join(framework, "Libraries"));
  return [...folders, ...versioned, ...frameworks, ...LINUX_FOLDERS]
    .map((folder) => join(folder, DRIVER_MANIFEST))
    .find((path) => existsSync(path));
}
