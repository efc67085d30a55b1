import type { Problem } from "../src/index.js";

export const STEPS = 128;
export const TOLERANCE = 1e-5;

type Position = readonly number[];

/**
 * dt(u) = div(k*grad(u)) + reaction(u) + shape(x)*cos(2πt) on the unit box for t from 0 to 1, with u = 0 on the sides,
 * by the trapezoidal rule. Each part is given twice: as text for waverelax, and as code for the baselines.
 */
export interface Case {
  readonly name: string;
  readonly dimensions: number;
  readonly cells: number;
  /** The source is not zero on one side, so the solution starts with a thin layer there, which rings on. */
  readonly hasLayer?: boolean;
  readonly conductivity?: { readonly text: string; at(position: Position): number };
  readonly reaction?: { readonly text: string; readonly wgsl: string; readonly slopeWgsl: string };
}

const VARYING: Case["conductivity"] = {
  text: "1 + 0.8*sin(3*x)*cos(4*y)",
  at: ([x, y]) => 1 + 0.8 * Math.sin(3 * x) * Math.cos(4 * y),
};
const CUBIC: Case["reaction"] = {
  text: "10*(u - u^3)",
  wgsl: "10.0 * (u - u * u * u)",
  slopeWgsl: "10.0 - 30.0 * u * u",
};

export const CASES: readonly Case[] = [
  { name: "heat 64²", dimensions: 2, cells: 64 },
  { name: "heat 256²", dimensions: 2, cells: 256 },
  { name: "heat 512²", dimensions: 2, cells: 512 },
  { name: "layer 64²", dimensions: 2, cells: 64, hasLayer: true },
  { name: "layer 256²", dimensions: 2, cells: 256, hasLayer: true },
  { name: "variable k 256²", dimensions: 2, cells: 256, conductivity: VARYING },
  { name: "nonlinear 64²", dimensions: 2, cells: 64, reaction: CUBIC },
  { name: "heat 32³", dimensions: 3, cells: 32 },
];

export const initialAt = (position: Position): number =>
  position.reduce((product, x) => product * Math.sin(Math.PI * x), 1);
export const sourceShapeOf =
  ({ hasLayer }: Case) =>
  (position: Position): number =>
    40 * position[1] * (hasLayer ? Math.sin(Math.PI * position[0]) : initialAt(position));
export const sourceFactorAt = (t: number): number => Math.cos(2 * Math.PI * t);

export function problemOf({ dimensions, cells, conductivity, reaction, hasLayer }: Case): Problem {
  const bump = `sin(pi*x)*sin(pi*y)${dimensions === 3 ? "*sin(pi*z)" : ""}`;
  const diffusion = conductivity ? `div((${conductivity.text})*grad(u))` : "laplacian(u)";
  return {
    equations: [`dt(u) = ${diffusion} + ${reaction?.text ?? 0} + 40*y*${hasLayer ? "sin(pi*x)" : bump}*cos(2*pi*t)`],
    domain: { x: [0, 1], y: [0, 1], ...(dimensions === 3 && { z: [0, 1] }) },
    cells,
    boundary: { all: "u = 0" },
    initial: { u: bump },
    time: { span: [0, 1], steps: STEPS },
    solver: { tolerance: TOLERANCE },
  };
}
