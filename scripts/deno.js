// Deno's WebGPU is wgpu, which Firefox uses too. On Mesa's lavapipe it shares no code with Dawn on SwiftShader.
import { existsSync, readdirSync } from "node:fs";

export const DENO_VERSION = "2.9.6";
export const DENO_FOLDER = "node_modules/.cache/deno";

export function findLavapipe() {
  const folder = "/usr/share/vulkan/icd.d";
  const drivers = existsSync(folder) ? readdirSync(folder).filter((name) => name.startsWith("lvp_icd")) : [];
  const name = drivers.find((driver) => !driver.includes("i686"));
  return name && `${folder}/${name}`;
}
