// Time formulas in the frequency domain. A waveform's earlier level is e^(−damping − i·angle) times its later one.
import type { FormulaWeights } from "../sor-kernel.js";
import { polynomialAt, times, type Complex, type Frequency } from "./scheme.js";

/** A formula with an even step. */
export type Formula = (damping: number, angle: number) => Frequency;

/** The terms of each sign that the L1 formula's sum takes before an integral stands for the rest. */
const TERMS = 40;

const shiftAt = (damping: number, angle: number): Complex => [
  Math.exp(-damping) * Math.cos(angle),
  -Math.exp(-damping) * Math.sin(angle),
];

/** 1 − shift, without cancellation. */
const differenceAt = (damping: number, angle: number): Complex => [
  2 * Math.exp(-damping) * Math.sin(angle / 2) ** 2 - Math.expm1(-damping),
  Math.exp(-damping) * Math.sin(angle),
];

export function multistepFormula({ differences, rates }: FormulaWeights): Formula {
  return (damping, angle) => {
    const shift = shiftAt(damping, angle);
    const slope = times(differenceAt(damping, angle), polynomialAt(differences, shift));
    return { shift, slope, rate: polynomialAt(rates, shift), newest: [differences[0], rates[0]] };
  };
}

/**
 * The L1 formula for a derivative of this order, whose newest level has the weight `newest`. Its series in the shift w = e^(−μ)
 * hardly converges near |w| = 1. By Jonquière's formula it is (1 − w)²/w · Σ (μ + 2πik)^(order − 2), over all whole k.
 */
export function fractionalFormula(order: number, newest: number): Formula {
  const power = (x: number, y: number, exponent: number): Complex => {
    const [size, phase] = [Math.hypot(x, y) ** exponent, exponent * Math.atan2(y, x)];
    return [size * Math.cos(phase), size * Math.sin(phase)];
  };
  return (damping, angle) => {
    let [re, im] = [0, 0];
    for (let k = -TERMS; k <= TERMS; k++) {
      const [x, y] = power(damping, angle + 2 * Math.PI * k, order - 2);
      [re, im] = [re + x, im + y];
    }
    for (const sign of [-1, 1]) {
      const [x, y] = power(damping, angle + sign * 2 * Math.PI * (TERMS + 0.5), order - 1);
      const scale = sign / (2 * Math.PI * (1 - order));
      [re, im] = [re + scale * y, im - scale * x];
    }
    const difference = differenceAt(damping, angle);
    const slope = times(times(times(difference, difference), shiftAt(-damping, -angle)), [re, im]);
    return { shift: shiftAt(damping, angle), slope, rate: [1, 0], newest: [newest, 1] };
  };
}

/** A single step, whose newest level has these weights. */
export const singleStep = (slope: number, rate: number): Frequency => ({
  shift: [0, 0],
  slope: [slope, 0],
  rate: [rate, 0],
  newest: [slope, rate],
});
