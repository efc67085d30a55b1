import { printWgsl } from "../../src/expression/wgsl.ts";
import { COPY_DST, COPY_SRC, STORAGE } from "../../src/gpu/flags.ts";
import { Gpu } from "../../src/gpu/gpu.ts";

/** Evaluates trees in one shader, at a multiple of four points such as { x: 1, y: 2 }. Gives a row of values per tree. */
export async function evaluateOnGpu(device, trees, points) {
  const names = Object.keys(points[0]);
  const slot = (row) => `data[${(row * points.length) / 4}u + id.x]`;
  const { helpers, steady, changing, results } = printWgsl(trees, ({ name }) => slot(names.indexOf(name)));
  const stores = results.map((result, i) => `${slot(names.length + i)} = ${result};`).join("\n");
  const code = `var<storage, read_write> data: array<vec4f>; ${helpers}
    @compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) { ${steady} ${changing} ${stores} }`;
  const gpu = new Gpu(device);
  const kernel = gpu.kernel({ label: "expressions", code });
  await gpu.compiled();
  const values = new Float32Array((names.length + trees.length) * points.length);
  values.set(names.flatMap((name) => points.map((point) => point[name])));
  const buffer = gpu.allocate("data", values.byteLength, STORAGE | COPY_SRC | COPY_DST);
  gpu.write(buffer, values);
  const bindGroup = device.createBindGroup({ layout: kernel.layout, entries: [{ binding: 0, resource: { buffer } }] });
  gpu.run([{ kernel, bindGroup, workgroups: [points.length / 4, 1, 1] }]);
  await gpu.read(buffer, values);
  gpu.release(buffer);
  return trees.map((_, i) => values.subarray((names.length + i) * points.length).subarray(0, points.length));
}
