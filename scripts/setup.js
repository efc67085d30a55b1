// Installs what is missing and builds. With --browser it also sees to Chrome or Chromium; without, it does so
// only if there is no other WebGPU adapter. With --deno it installs the tests' second WebGPU implementation.
// With --packages it stops after the packages.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { DENO_FOLDER, DENO_VERSION, findLavapipe } from "./deno.js";

function run(command) {
  console.error(`> ${command}`);
  return (
    spawnSync(command, {
      shell: true,
      stdio: ["ignore", 2, 2],
      env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" },
    }).status === 0
  );
}

function fail(message) {
  console.error(`\n${message}`);
  process.exit(1);
}

const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

function packagesAreCurrent() {
  const { packages } = readJson("package-lock.json");
  const { dependencies, devDependencies, optionalDependencies } = packages[""];
  return Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies }).every((name) => {
    const manifest = `node_modules/${name}/package.json`;
    return existsSync(manifest) && readJson(manifest).version === packages[`node_modules/${name}`].version;
  });
}

/** In another process, since a process looks for drivers only once. */
function hasAdapter() {
  const probe = 'const { requestDevice } = await import("./dist/node.js"); (await requestDevice()).destroy();';
  return spawnSync(process.execPath, ["--input-type=module", "--eval", probe]).status === 0;
}

function installFromDebian(packages) {
  if (process.getuid?.() === 0 && existsSync("/etc/debian_version"))
    run(`apt-get update -qq && apt-get install -y -qq --no-install-recommends ${packages}`);
}

/** Not among the development packages, which everyone who installs from git would have to download. */
function ensureDeno() {
  const manifest = `${DENO_FOLDER}/node_modules/deno/package.json`;
  const isCurrent = existsSync(manifest) && readJson(manifest).version === DENO_VERSION;
  if (!isCurrent && !run(`npm install --prefix ${DENO_FOLDER} --no-save --no-audit --no-fund deno@${DENO_VERSION}`))
    fail("Installing Deno failed.");
  if (process.platform !== "linux" || findLavapipe()) return;
  installFromDebian("mesa-vulkan-drivers libvulkan1");
  if (!findLavapipe())
    fail("The tests need Mesa's lavapipe driver. On Debian: sudo apt-get install mesa-vulkan-drivers");
}

async function ensureBrowser() {
  const { findBrowsers } = await import("../dist/browser.js");
  const isThere = () => {
    try {
      return findBrowsers().length > 0;
    } catch (error) {
      return fail(error.message);
    }
  };
  if (isThere()) return;
  installFromDebian("chromium");
  if (!isThere()) run("npx playwright-core install chromium --no-shell");
  if (isThere()) return;
  fail(
    "waverelax needs Chrome or Chromium here, and could not install one. Run one of these, then try again:\n" +
      "  sudo apt-get install chromium\n" +
      "  npx playwright-core install --with-deps chromium\n" +
      "  export WAVERELAX_CHROME=/path/to/chrome",
  );
}

const mustInstall = !packagesAreCurrent();
// Installing builds too, unless npm is set to run no scripts.
const isBuiltByInstalling = mustInstall && !existsSync("dist");
if (mustInstall && !run("npm ci --include=dev --include=optional"))
  fail('Installing the packages failed. Fix the error above, and run "npm ci".');
if (!process.argv.includes("--packages")) {
  if (!(isBuiltByInstalling && existsSync("dist")) && !run("npm run --silent build")) fail("The build failed.");
  if (process.argv.includes("--browser") || !hasAdapter()) await ensureBrowser();
  if (process.argv.includes("--deno")) ensureDeno();
}
