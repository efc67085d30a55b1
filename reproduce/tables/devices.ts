import { currentError, DRAIN, GATE, pulsed, steppedMosfet, type Pulses } from "../problems/mosfet.js";
import { above, below, long, type Case, type Family } from "../table.js";

const sweeps = (name: string, pulses: Pulses): Case => ({
  name,
  async measure({ solve, isLong }) {
    const fast = await solve(pulsed(pulses, { solver: { method: "convolution-sor", iterations: 48 } }));
    const plain = await solve(pulsed(pulses, { solver: { method: "gauss-seidel", iterations: 144 } }));
    const { drain } = steppedMosfet(fast, pulses, isLong);
    const [small, large] = [fast, plain].map(({ integrals }) => currentError(integrals.drain, drain));
    return [
      { label: `${name}, 48 sweeps of convolution SOR`, measured: small, tolerance: below(1e-3) },
      { label: `${name}, 144 sweeps of Gauss-Seidel`, measured: large, tolerance: above(1e-3) },
    ];
  },
});

export const devices: Family = {
  name: "devices",
  title: "Semiconductor devices",
  tables: [
    {
      name: "2",
      title: "Reichelt, White and Allen, table 2: the gain of convolution SOR",
      runsOn: "gpu",
      setUp:
        "The error of the drain current of `examples/mosfet.json` against float64 stepping, over its peak. The rows show a gain " +
        "of over 3 in sweeps.",
      notes: [
        "The authors' gains run from 4.6 to 15.8. They do not specify their devices, so a small MOSFET stands in, and no count compares.",
        "Misprint: their discrete equations (51) and (52) have the wrong sign on the time derivatives.",
      ],
      cases: [sweeps("Drain pulse", DRAIN), ...long(sweeps("Gate pulse", GATE))],
    },
  ],
};
