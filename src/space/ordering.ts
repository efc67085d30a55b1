// Orders in which a sweep visits the nodes. A group holds no two neighbours, so one dispatch relaxes it without a race.
import { isHere, type Offset } from "../expression/tree.js";
import { opposite, range, type Grid } from "./grid.js";
import type { Mesh } from "./mesh.js";

/** Red and black for a star of neighbours, 2^d colours for a box. The seam of an odd periodic axis gets its own. */
export function colours({ grid, active }: Mesh, offsets: readonly Offset[]): Uint32Array[] {
  if (offsets.some(([x, y]) => x * y > 0) && !offsets.some(([x, y]) => x * y < 0)) return threeColours(grid, active);
  const isBox = offsets.some((offset) => offset.filter((step) => step !== 0).length > 1);
  const [kx = [0], ky = [0], kz = [0]] = grid.axes.map(({ nodes, periodic }, a) =>
    nodes.map((_, place) => {
      const onSeam = periodic && nodes.length % 2 === 1 && place === nodes.length - 1;
      const odd = place % 2;
      // Joined by exclusive or, so that bit 3 is the parity of the sum: even nodes come first.
      return (odd << 3) | (isBox ? (odd << a) | (Number(onSeam) << (4 + a)) : Number(onSeam) << 4);
    }),
  );
  const keys = new Int32Array(grid.count);
  let node = 0;
  for (const z of kz) for (const y of ky) for (const x of kx) keys[node] = active[node++] ? x ^ y ^ z : -1;
  return groupsOf(keys);
}

/** For triangles, (i + j) mod 3. Prisms have those for the even layers, and then for the odd ones. */
function threeColours(grid: Grid, active: Uint8Array): Uint32Array[] {
  const keys = new Int32Array(grid.count).map((_, node) => {
    const place = [grid.indexOn(0, node), grid.indexOn(1, node), grid.indexOn(2, node)];
    const seams = grid.axes.reduce((bits, { nodes: { length }, periodic }, a) => {
      const onSeam = periodic && length % (a < 2 ? 3 : 2) !== 0 && place[a] === length - 1;
      return bits | (Number(onSeam) << a);
    }, 0);
    return active[node] ? ((place[0] + place[1]) % 3) + 3 * (place[2] % 2) + 6 * seams : -1;
  });
  return groupsOf(keys);
}

/** The wavefronts of a lexicographic sweep that runs up (1) or down (-1) each axis. */
export function wavefronts(
  { grid, active }: Mesh,
  offsets: readonly Offset[],
  directions: readonly number[],
): Uint32Array[] {
  const around = offsets.filter((offset) => !isHere(offset)).flatMap((offset) => [offset, opposite(offset)]);
  const [xs, ys, zs] = grid.size.map((count, a) => (directions[a] < 0 ? range(count).reverse() : range(count)));
  const keys = new Int32Array(grid.count).fill(-1);
  for (const z of zs) {
    for (const y of ys) {
      for (const x of xs) {
        const node = x + grid.size[0] * (y + grid.size[1] * z);
        if (!active[node]) continue;
        let latest = -1;
        for (const offset of around) latest = Math.max(latest, keys[grid.neighbour(node, offset)] ?? -1);
        keys[node] = latest + 1;
      }
    }
  }
  return groupsOf(keys);
}

/** The nodes of each key, by rising key. Key -1 is left out. */
export function groupsOf(keys: Int32Array): Uint32Array[] {
  const sizes = new Uint32Array(keys.reduce((most, key) => Math.max(most, key), 0) + 1);
  for (const key of keys) if (key >= 0) sizes[key]++;
  const groups = Array.from(sizes, (size) => new Uint32Array(size));
  for (let node = keys.length - 1; node >= 0; node--)
    if (keys[node] >= 0) groups[keys[node]][--sizes[keys[node]]] = node;
  return groups.filter((group) => group.length > 0);
}
