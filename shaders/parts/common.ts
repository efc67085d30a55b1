// What the kernels for subdomains share.
import { JOB_HEADER } from "../common.js";
import { wgsl } from "../template.js";

export const JOB = wgsl`
struct Job {
  ${JOB_HEADER}
}

var<uniform> job: Job;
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
