// For the versions of TypeScript that declare none of WebGPU, or only a part. package.json lists them.
/// <reference types="@webgpu/types" />
export {};
