// This version of TypeScript declares WebGPU itself, and @webgpu/types would clash with that.
export {};
