// What `import "waverelax"` loads in Node: the same library, with a device of its own when none is given.
import { setDeviceSource } from "../gpu/device.js";
import { requestDevice } from "./device.js";

setDeviceSource(requestDevice);

export * from "../index.js";
