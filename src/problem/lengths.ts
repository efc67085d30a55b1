// With rectangular matrices, fields differ in length. All are stored as long as the longest, and the matrices are padded to match.
import { refuse } from "../errors.js";
import { originalOf } from "../expression/matrices.js";
import { substitute } from "../expression/simplify.js";
import { nodesOf, ZERO, type Expression } from "../expression/tree.js";
import { counted } from "./limits.js";
import type { Shapes } from "./matrix.js";
import type { Placed } from "./model.js";

/** Things that must be equally long: fields, the rows of equations, and the sides of data. */
interface Tie {
  readonly place: string;
  readonly unknown: string[];
  readonly known: { length: number; reason: string }[];
}

/** Each of `trees` has the length of its `owner`. The result has the length of every owner and field that the data decide. */
export function lengthsOf(trees: readonly (Placed & { owner: string })[], shapes: Shapes): Map<string, number> {
  const ties: Tie[] = [];
  const collect = (root: Expression, tie: Tie): void => {
    ties.push(tie);
    // Of A*v, only the gather tells of lengths.
    const products = substitute(root, (leaf) => (leaf.kind === "name" && /^sum\(/.test(leaf.name) ? ZERO : undefined));
    for (const node of nodesOf(products)) {
      if (node.kind === "field") tie.unknown.push(node.name);
      if (node.kind === "call" && node.operator.startsWith("data ")) {
        const name = node.operator.slice("data ".length);
        const [length] = shapes.get(name) as number[];
        tie.known.push({ length, reason: `${name} has ${counted(length)} entries` });
      }
      if (node.kind !== "gather") continue;
      const shape = shapes.get(node.matrix) ?? (shapes.get(originalOf(node.matrix) as string) as number[]).toReversed();
      const [rows, columns] = ["rows", "columns"].map((side, i) => ({
        length: shape[i],
        reason: `${node.matrix} has ${counted(shape[i])} ${side}`,
      }));
      tie.known.push(rows);
      collect(node.inner, { place: tie.place, unknown: [], known: [columns] });
    }
  };
  for (const { value, place, owner } of trees) collect(value, { place, unknown: [owner], known: [] });

  const found = new Map<string, Tie["known"][number]>();
  for (let before = -1; before < found.size;) {
    before = found.size;
    for (const { place, unknown, known } of ties) {
      const [first, ...others] = [...known, ...unknown.flatMap((name) => found.get(name) ?? [])];
      const other = others.find(({ length }) => length !== first.length);
      if (other) refuse(`The sizes do not fit: ${first.reason}, but ${other.reason}.`, place);
      for (const name of first ? unknown : []) found.set(name, found.get(name) ?? first);
    }
  }
  return new Map([...found].map(([name, { length }]) => [name, length]));
}
