export { pairConstraints, withConstraints } from "./constraint-rules.js";
export { takeDelays, withDelays, withReach } from "./delays.js";
export { withMemory } from "./fractional-rules.js";
export { readIntegrals } from "./integrals.js";
export { readMatrices, withTransposes } from "./matrices.js";
export { withOwnSteps } from "./own-steps.js";
export { readSpace, unevenAxis } from "./space.js";
