import { range } from "./dense-stepper.js";

export const denseOf = (size, entry) => range(size).map((i) => range(size).map((j) => entry(i, j) || 0));

/** Compressed rows, from each row's [column, weight] pairs. */
export function compressed(rows) {
  const indptr = [0];
  for (const row of rows) indptr.push(indptr.at(-1) + row.length);
  return { indptr, indices: rows.flat().map(([column]) => column), data: rows.flat().map(([, weight]) => weight) };
}

export const sparseOf = (dense) =>
  compressed(dense.map((row) => [...row.entries()].filter(([, weight]) => weight !== 0)));

/** Linear triangles on a unit square whose inner nodes are jittered, with no flux through its sides. */
export function finiteElements(cells, random) {
  const place = (i) => (i + (i % cells ? random.between(-0.25, 0.25) : 0)) / cells;
  const points = range((cells + 1) ** 2).map((n) => [place(n % (cells + 1)), place(Math.floor(n / (cells + 1)))]);
  const [mass, stiffness] = [points.map(() => []), points.map(() => [])];
  for (const cell of range(cells ** 2)) {
    const n = cell + Math.floor(cell / cells);
    for (const corners of [
      [n, n + 1, n + cells + 2],
      [n, n + cells + 2, n + cells + 1],
    ]) {
      const edges = range(3).map((k) =>
        points[corners[(k + 2) % 3]].map((value, a) => value - points[corners[(k + 1) % 3]][a]),
      );
      const area = (edges[0][0] * edges[1][1] - edges[0][1] * edges[1][0]) / 2;
      for (const [k, i] of corners.entries()) {
        for (const [l, j] of corners.entries()) {
          mass[i].push([j, area / (k === l ? 6 : 12)]);
          stiffness[i].push([j, (edges[k][0] * edges[l][0] + edges[k][1] * edges[l][1]) / (4 * area)]);
        }
      }
    }
  }
  const dense = (rows) =>
    denseOf(rows.length, (i, j) => rows[i].reduce((sum, [column, weight]) => sum + (column === j) * weight, 0));
  return { points, B: compressed(mass), A: compressed(stiffness), dense: () => [dense(mass), dense(stiffness)] };
}
