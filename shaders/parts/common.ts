// What the kernels for subdomains share.
import { WORKGROUP_SIZE, WORKGROUPS_PER_ROW } from "../common.js";
import { wgsl } from "../template.js";

export const JOB = wgsl`
struct Job {
  first: u32, count: u32, field: u32, option: u32,
  size: vec3u, periodicAxes: u32,
  numbers: vec4f,
}

var<uniform> job: Job;
`;

/** Opens an entry point with a thread for each of `job.count` items. */
export const MAIN = wgsl`
@compute @workgroup_size(${WORKGROUP_SIZE})
fn main(@builtin(global_invocation_id) id: vec3u) {
  let thread = id.x + id.y * ${WORKGROUP_SIZE * WORKGROUPS_PER_ROW}u;
  if (thread >= job.count) { return; }
`;

/** The words of the meter, which an iteration raises. `failure` is 1 more than the task whose step found no solution. */
export const METER = { movement: 0, most: 1, least: 2, failure: 3, words: 4 };

/** Sizes and values are compared as integers, under which a NaN lies beyond the infinities. */
export const MEASURING = wgsl`
var<storage, read_write> meter: array<atomic<u32>>;

fn sizeOf(value: f32) -> u32 {
  return bitcast<u32>(value) & 0x7fffffffu;
}

fn keyOf(value: f32) -> u32 {
  let bits = bitcast<i32>(value);
  return bitcast<u32>(bits) ^ (bitcast<u32>(bits >> 31u) | 0x80000000u);
}

fn raise(word: u32, key: u32) {
  if (key > atomicLoad(&meter[word])) { atomicMax(&meter[word], key); }
}
`;
