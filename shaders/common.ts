// What all kernels share. Each runs over a list of nodes; a thread takes one node and loops over time.
import { LAYOUT } from "./layout.js";
import { wgsl } from "./template.js";

export const WORKGROUP_SIZE = 64;
/** One dimension holds at most 65,535 workgroups, so a large dispatch folds into rows of this many. */
export const WORKGROUPS_PER_ROW = 32768;

/** Larger values count as overflow. WGSL does not promise infinities, so nothing may wait for one. */
export const CEILING = 1e30;

/** The members that every `Job` starts with, as `Arena.dispatch` writes them. */
export const JOB_HEADER = wgsl`
  first: u32, count: u32, field: u32, option: u32,
  size: vec3u, periodicAxes: u32,
  numbers: vec4f,
`;

/** `layouts` names the waveforms that the kernel uses, in the order in which its dispatch gives them. */
export function prelude(layouts: readonly string[]): string {
  return wgsl`
${LAYOUT}
struct Job {
  ${JOB_HEADER}
  ${layouts.map((name) => `${name}: Layout,`)}
}

struct Window {
  steps: u32, chunks: u32,
  // Level n ends one of the problem's steps if (n + phase) % split is 0.
  split: u32, phase: u32,
  differenceWeights: array<vec4f, 2>,
  rateWeights: vec4f,
  // Not 0 if level 0 is the last level. The history then holds only a first guess.
  closes: u32,
}

var<uniform> job: Job;
var<uniform> window: Window;
var<storage, read> nodes: array<u32>;

fn placeOf(node: u32) -> vec3u {
  let row = node / job.size.x;
  let z = row / job.size.y;
  return vec3u(node - row * job.size.x, row - z * job.size.y, z);
}

fn nodeCount() -> u32 {
  return job.size.x * job.size.y * job.size.z;
}

fn largest(v: vec4f) -> f32 {
  return max(max(v.x, v.y), max(v.z, v.w));
}
`;
}

/** Opens an entry point with a `thread` for each of `job.count` items. */
export const EACH_ITEM = wgsl`
@compute @workgroup_size(${WORKGROUP_SIZE})
fn main(@builtin(global_invocation_id) id: vec3u) {
  let thread = id.x + id.y * ${WORKGROUP_SIZE * WORKGROUPS_PER_ROW}u;
  if (thread >= job.count) { return; }
`;

/** Opens the entry point and defines `thread`, `node`, `place` and `field`. */
export const MAIN = wgsl`
  ${EACH_ITEM}
  let node = nodes[job.first + thread];
  let place = placeOf(node);
  let field = job.field + id.z;
`;

/** Tables of floats. Each has a header word: twice its start, plus 1 unless all its entries are equal and stored once. */
export const TABLES = wgsl`
var<storage, read> tables: array<u32>;

fn table(which: u32, entry: u32) -> f32 {
  let header = tables[which];
  return bitcast<f32>(tables[(header >> 1u) + (header & 1u) * entry]);
}
`;

/** Per field and node, a bound on how far this iteration has moved the waveform. A node has one thread, so there is no race. */
export const MOVEMENT = wgsl`
var<storage, read_write> moved: array<f32>;

fn noteMovement(field: u32, node: u32, distance: f32) {
  if (job.option != 0u) { moved[field * nodeCount() + node] += distance; }
}
`;

/** An `if` for work that is worth skipping. SwiftShader runs both sides of an `if` under a mask, but it does leave a loop. */
export function onlyIf(condition: string, body: string | readonly string[]): string {
  return wgsl`for (var pending = ${condition}; pending; pending = false) {
    ${body}
  }`;
}
