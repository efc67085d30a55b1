// The weights of the L1 formula and their far clusters, on the host.
import { expect, test } from "vitest";
import { Clock, FLOAT32_RANK, FLOAT64_RANK, Weights } from "../src/time/memory.ts";
import { timesOf, weightsAt } from "./support/l1-stepper.js";
import { random, relativeGap } from "./support/numbers.js";

const clockOf = (t) => new Clock({ levels: Float64Array.from(t), even: false, meanStep: 1 });
const graded = (order, steps) => timesOf({ span: [0, 1], steps, grading: (2 - order) / order });

test("the last row of the matrix for four graded steps", () => {
  const weights = new Weights(clockOf(graded(0.5, 4)), 0.5);
  const row = [...weights.of({ from: 0, to: 3, rank: 0 }, 4), weights.own(4), 0];
  [-0.018978, -0.080023, -0.818623, 1.484035].forEach((entry, j) => expect(row[j] - row[j + 1]).toBeCloseTo(entry, 6));
});

test("a step of 1e-52 keeps its digits, a unit of time later", () => {
  const [first] = new Weights(clockOf(graded(0.1, 512)), 0.1).of({ from: 0, to: 1, rank: 0 }, 512);
  // 1/Γ(0.9).
  expect(relativeGap(first, 1 / 1.0686287021193193)).toBeLessThan(1e-14);
});

test.each([
  [FLOAT32_RANK, 3e-7],
  [FLOAT64_RANK, 5e-14],
])("with rank %i, far clusters give every weight within %f", (rank, bound) => {
  for (let seed = 0; seed < 12; seed++) {
    const next = random(seed);
    const [order, at] = [next.between(0.05, 0.99), next.whole(100, 400)];
    const t =
      seed % 2 ? graded(order, at + 1) : timesOf({ span: [0, 1], steps: at + 1, grading: next.between(0.5, 2) });
    const clock = clockOf(t);
    const far = clock.piecesOf({ origin: 0, at, rank }).filter((piece) => piece.rank);
    const expected = weightsAt(t, at + 1, order);
    expect(far.length).toBeGreaterThan(0);
    for (const piece of far) {
      const weights = new Weights(clock, order).of(piece, at + 1);
      const shares = clock.transfer(piece, { ...piece, rank: 0 });
      const gaps = expected.slice(piece.from, piece.to).map((weight, j) =>
        relativeGap(
          weights.reduce((total, own, i) => total + own * shares[i][j], 0),
          weight,
        ),
      );
      expect(Math.max(...gaps)).toBeLessThan(bound);
    }
  }
});

test("a million steps leave a past of a few hundred values", () => {
  const pieces = new Clock({ even: true }).piecesOf({ origin: 0, at: 1e6, rank: FLOAT32_RANK });
  expect(pieces.map(({ from }) => from)).toEqual([0, ...pieces.slice(0, -1).map(({ to }) => to)]);
  expect(pieces.reduce((total, { from, to, rank }) => total + (rank || to - from), 0)).toBeLessThan(300);
});
