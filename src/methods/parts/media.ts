// What a part opposes to a change on one of its ends. The methods' parameters and windows follow from that.
import { refuseUnsupported } from "../../errors.js";
import { HERE, isHere } from "../../expression/tree.js";
import { weightsOf, type Matrix, type Piece } from "../../space/parts/piece.js";
import { insideEnd } from "../../space/parts/pieces.js";

/** A relative change of impedance between two cells that reflects enough to count as a jump. */
const JUMP = 0.05;

const middleNode = ({ rows }: Piece, column: number): number => column * rows + (rows >> 1);

/** The row of a matrix for a field that does not vary along y: its sum, and its weights before and after the node. */
function collapsed(matrix: Matrix, node: number): [number, number, number] {
  const row: [number, number, number] = [0, 0, 0];
  for (const { offset, weights } of matrix)
    if (offset[0] !== 0 || isHere(offset)) row[offset[0] === 0 ? 0 : offset[0] < 0 ? 1 : 2] += weights[node];
  return row;
}

const linksByPiece = new WeakMap<Piece, Float64Array>();

/** Per cell, its conductivity over its width, with the field as it starts. */
export function linksOf(piece: Piece): Float64Array {
  const { x } = piece;
  const links =
    linksByPiece.get(piece) ??
    piece.mediumAt(x.subarray(1).map((at, i) => (at + x[i]) / 2)).conductivity.map((k, i) => k / (x[i + 1] - x[i]));
  linksByPiece.set(piece, links);
  return links;
}

/** The Schur complement of M/step + A on an end: the flux that raises it by 1. A neighbour holds the far end. */
export function complementOf(piece: Piece, side: number, step: number, isFarEndShared: boolean): number {
  const last = piece.x.length - 1;
  const rate = piece.units.time / step;
  const links = linksOf(piece);
  // What the pivot has beyond its link to the next node. Carried by itself, it suffers no cancellation.
  let passed = 0;
  let excess = 0;
  for (let i = 0; i <= last; i++) {
    const node = middleNode(piece, side ? i : last - i);
    const [mass, stencil] = [collapsed(piece.mass, node), collapsed(piece.stencil, node)];
    const column = side ? i : last - i;
    // A conductivity that changes with time or the field is in no table.
    for (const k of [1, 2]) stencil[k] = stencil[k] || (links[column + k - 2] ?? 0);
    const [total, before, after] = mass.map((weight, k) => rate * weight - (k ? stencil[k] : Math.min(0, stencil[0])));
    const [behind, ahead] = side ? [before, after] : [after, before];
    excess = total - behind * passed;
    passed = i === 0 && (isFarEndShared || piece.givenNodes.includes(node)) ? 1 : excess / (excess - ahead);
  }
  return excess;
}

export const impedanceOf = (piece: Piece, side: number): number => pathFrom(piece, 0).at(-side)?.impedance as number;

export const endMassOf = (piece: Piece, side: number): number =>
  collapsed(piece.mass, middleNode(piece, side * (piece.x.length - 1)))[0];

type Path = readonly { impedance: number; time: number }[];
const paths = new WeakMap<Piece, Path>();

/**
 * Each half of a cell, from an end inwards: its impedance, and the time that a wave takes to cross it.
 * As in the discrete equations, the capacity is the node's and the conductivity the cell's.
 */
function pathFrom(piece: Piece, side: number): Path {
  let path = paths.get(piece);
  if (!path) {
    const { x, units } = piece;
    const { capacity } = piece.mediumAt(x.with(0, insideEnd(piece, 0)).with(-1, insideEnd(piece, 1)));
    const conductivity = linksOf(piece).map((link, i) => link * (x[i + 1] - x[i]));
    path = [...conductivity].flatMap((k, i) =>
      [capacity[i], capacity[i + 1]].map((m) => ({
        impedance: Math.sqrt(m * k),
        time: (units.time * (x[i + 1] - x[i]) * Math.sqrt(m / k)) / 2 || 0,
      })),
    );
    paths.set(piece, path);
  }
  return side ? path.toReversed() : path;
}

const timeAlong = (path: Path): number => path.reduce((total, { time }) => total + time, 0);

export const crossingTimeOf = (piece: Piece): number => timeAlong(pathFrom(piece, 0));

/** The time in which heat diffuses across the part. */
export const diffusionTimeOf = (piece: Piece): number => crossingTimeOf(piece) ** 2 / piece.units.time;

/** Per jump within the part, nearest first: how much of a wave from this end it reflects, and when that is back. */
export function jumpsOf(piece: Piece, side: number): { ratio: number; delay: number }[] {
  const path = pathFrom(piece, side);
  const jumps: { ratio: number; delay: number }[] = [];
  for (let i = 1, time = path[0].time; i < path.length; time += path[i++].time) {
    // The capacity and the conductivity of one jump change half a cell apart.
    const [near, next, far] = [i - 1, i, Math.min(i + 1, path.length - 1)].map((half) => path[half].impedance);
    if (!(Math.abs(next - near) > JUMP * Math.min(next, near))) continue;
    jumps.push({ ratio: (far - near) / (far + near), delay: 2 * time });
    if (i + 1 < path.length) time += path[i++].time;
  }
  return jumps;
}

export function onlyJumpOf(piece: Piece, side: number): { ratio: number; delay: number } | undefined {
  const [jump, another] = jumpsOf(piece, side);
  if (!another) return jump;
  refuseUnsupported(
    '"nonlocal" knows the echoes of one jump in speed, and this part has more. Divide it, or use "local".',
    piece.part.place,
  );
}

/** Whether an outer end lets waves out. */
export function absorbs(piece: Piece, side: number): boolean {
  const damping = weightsOf(piece.damping, HERE)?.[middleNode(piece, side * (piece.x.length - 1))] ?? 0;
  return piece.rows === 1 && Math.abs(damping / impedanceOf(piece, side) - 1) < JUMP;
}
