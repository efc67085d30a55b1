// The functions through which the fitted Jacobi kernel sees a problem. A vec4f holds the four stages of a step.
import { isHere, type Expression, type Gather } from "../src/expression/tree.js";
import { helpersFor, printWgsl } from "../src/expression/wgsl.js";
import { wgsl } from "./template.js";

/** The leaves of the trees are samples, gathers, t, and "table N". Tables are counted as there. */
export interface SplitSystem {
  readonly fields: readonly {
    readonly rate: Expression;
    /** By the unknown itself, with all others held. */
    readonly slope: Expression;
    readonly isLinear: boolean;
    /** The table that has 0 where the field is unknown, and elsewhere 1 + the index of its value in `given`. */
    readonly kinds: number;
    readonly given: readonly Expression[];
  }[];
  /** By offset, the table of neighbours. */
  readonly neighbours: ReadonlyMap<string, number>;
  /** `rows` is the first of a matrix's three tables. */
  readonly gathers: readonly { leaf: Gather; inner: Expression; rows: number }[];
}

/** Per field: `rateN`, which gives F and its slope for the value `own` with all else from a slot, `isFreeN` and `givenN`. */
export function rateFunctions({ fields, neighbours, gathers }: SplitSystem, firstTable: number): string {
  const table = (k: number, entry = "node"): string => `table(${firstTable + k}u, ${entry})`;
  const body = (roots: readonly Expression[], result: (names: readonly string[]) => string): string => {
    const { steady, changing, results } = printWgsl(roots, (leaf) => {
      if (leaf.kind === "name") return leaf.name === "t" ? "t" : `vec4f(${table(Number(leaf.name.split(" ")[1]))})`;
      if (leaf.kind !== "sample")
        return `gather${gathers.findIndex((own) => own.leaf === leaf)}(node, slot, t, field, own)`;
      const here = `select(work[indexOf(slot, ${leaf.field}u, node)], own, field == ${leaf.field}u)`;
      if (isHere(leaf.offset)) return here;
      const other = `u32(${table(neighbours.get(String(leaf.offset)) as number)})`;
      return `select(work[indexOf(slot, ${leaf.field}u, ${other})] - ${here}, vec4f(0.0), ${other} == node)`;
    });
    return `${steady}\n${changing}\nreturn ${result(results)};`;
  };
  const trees = [
    ...fields.flatMap(({ rate, slope, given }) => [rate, slope, ...given]),
    ...gathers.map(({ inner }) => inner),
  ];
  return wgsl`
    ${helpersFor(trees)}
    ${gathers.map(
      ({ inner, rows }, k) => wgsl`
      fn inner${k}(node: u32, slot: u32, t: vec4f, field: u32, own: vec4f) -> vec4f {
        ${body([inner], ([value]) => value)}
      }
      fn gather${k}(node: u32, slot: u32, t: vec4f, field: u32, own: vec4f) -> vec4f {
        let here = inner${k}(node, slot, t, field, own);
        var total = vec4f(0.0);
        for (var entry = u32(${table(rows)}); entry < u32(${table(rows, "node + 1u")}); entry++) {
          total += ${table(rows + 2, "entry")} * (inner${k}(u32(${table(rows + 1, "entry")}), slot, t, FIELDS, own) - here);
        }
        return total;
      }`,
    )}
    ${fields.map(
      ({ rate, slope, kinds, given }, f) => wgsl`
      fn rate${f}(node: u32, slot: u32, t: vec4f, own: vec4f) -> mat2x4f {
        let field = ${f}u;
        ${body([rate, slope], (names) => `mat2x4f(${names.join(", ")})`)}
      }
      fn isFree${f}(node: u32) -> bool {
        return ${table(kinds)} == 0.0;
      }
      fn given${f}(node: u32, t: vec4f) -> vec4f {
        ${body(given, (names) => names.reduce((rest, name, k) => `select(${rest}, ${name}, ${table(kinds)} == ${k + 1}.0)`, "vec4f(0.0)"))}
      }`,
    )}`;
}
