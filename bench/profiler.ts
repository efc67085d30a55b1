// Times each dispatch of a solve by the device's own clock, and counts its submissions and readbacks.
import { deviceFrom } from "../src/gpu/device.js";

const MOST_DISPATCHES = 2048;

export interface TimedDispatch {
  /** The shader's label. */
  readonly kernel: string;
  readonly workgroups: number;
  readonly seconds: number;
}

export interface Profile {
  readonly dispatches: readonly TimedDispatch[];
  readonly submissions: number;
  readonly readbacks: number;
}

/** A device with timestamps, or nothing if the adapter has none. */
export async function timingDevice(): Promise<GPUDevice | undefined> {
  const device = await deviceFrom(navigator.gpu, ["timestamp-query"]);
  return device?.features.has("timestamp-query") ? device : device?.destroy();
}

/** While `work` runs, each dispatch gets a pass of its own, since only passes have timestamps. */
export async function profile(device: GPUDevice, work: () => Promise<unknown>): Promise<Profile> {
  const querySet = device.createQuerySet({ type: "timestamp", count: 2 * MOST_DISPATCHES });
  const seen: Omit<TimedDispatch, "seconds">[] = [];
  let [submissions, readbacks] = [0, 0];
  const { createCommandEncoder } = device;
  device.createCommandEncoder = () => {
    const encoder = createCommandEncoder.call(device);
    const [begin, copy] = [encoder.beginComputePass.bind(encoder), encoder.copyBufferToBuffer.bind(encoder)];
    let [pipeline, group]: [GPUComputePipeline?, GPUBindGroup?] = [];
    const splitPass = {
      setPipeline: (next: GPUComputePipeline) => void (pipeline = next),
      setBindGroup: (_: number, next: GPUBindGroup) => void (group = next),
      dispatchWorkgroups(x: number, y = 1, z = 1) {
        const first = 2 * seen.length;
        const pass = begin({
          timestampWrites: { querySet, beginningOfPassWriteIndex: first, endOfPassWriteIndex: first + 1 },
        });
        pass.setPipeline(pipeline as GPUComputePipeline);
        pass.setBindGroup(0, group);
        pass.dispatchWorkgroups(x, y, z);
        pass.end();
        seen.push({ kernel: group?.label ?? "", workgroups: x * y * z });
      },
      end() {},
    };
    submissions++;
    return Object.assign(encoder, {
      beginComputePass: () => splitPass,
      copyBufferToBuffer(...parts: [GPUBuffer, number, GPUBuffer, number, number]) {
        if (parts[2].usage & GPUBufferUsage.MAP_READ) readbacks++;
        copy(...parts);
      },
    });
  };
  try {
    await work();
  } finally {
    device.createCommandEncoder = createCommandEncoder;
  }
  const stamps = await readStamps(device, querySet);
  const dispatches = seen.map((each, i) => ({ ...each, seconds: Number(stamps[2 * i + 1] - stamps[2 * i]) / 1e9 }));
  return { dispatches, submissions, readbacks };
}

async function readStamps(device: GPUDevice, querySet: GPUQuerySet): Promise<BigInt64Array> {
  const size = 8 * querySet.count;
  const resolved = device.createBuffer({ size, usage: GPUBufferUsage.QUERY_RESOLVE | GPUBufferUsage.COPY_SRC });
  const staging = device.createBuffer({ size, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
  const encoder = device.createCommandEncoder();
  encoder.resolveQuerySet(querySet, 0, querySet.count, resolved, 0);
  encoder.copyBufferToBuffer(resolved, 0, staging, 0, size);
  device.queue.submit([encoder.finish()]);
  await staging.mapAsync(GPUMapMode.READ);
  const stamps = new BigInt64Array(staging.getMappedRange().slice(0));
  for (const resource of [querySet, resolved, staging]) resource.destroy();
  return stamps;
}
