// A step's passes over the blocks of a partition, and the choice between partitions.
import { range } from "../src/space/grid.js";
import { onlyIf } from "./common.js";
import { blockSolver, normOf, weightsOf, type CellEquation } from "./decoupled-block.js";
import { wgsl } from "./template.js";

/** Blocks of fields, in the order in which a pass solves them. */
export type Partition = readonly (readonly number[])[];

/** The words that this part keeps. `checkedStep` has the bits of the last step that was close to the classical one. */
export const PASS_COUNTS = ["monitorAt", "isAggressive", "fallsBack", "classicalUntil", "checkedStep"];

/** `solve` leaves the step's increments in z. The other two follow the verdict on the step. */
export interface StepCode {
  readonly solve: string;
  readonly onRejection: string;
  readonly onAcceptance: string;
}

/**
 * Skelboe's monitor takes a second pass every ten steps, and uses the aggressive partition while that contracts. The error
 * estimate cannot see passes that hardly move, so with a tolerance the classical formula checks those steps too.
 */
export function passesOver(
  equations: readonly CellEquation[],
  partitions: readonly Partition[],
  { isJacobi, isAdaptive }: { isJacobi: boolean; isAdaptive: boolean },
): StepCode {
  const fields = range(equations.length);
  const each = (line: (i: number) => string): string[] => fields.map(line);
  const all = isAdaptive && partitions.every((blocks) => blocks.length > 1) ? [...partitions, [fields]] : partitions;
  const classical = `${isAdaptive ? all.findIndex((blocks) => blocks.length === 1) : 0}u`;
  const switches = String(partitions.length > 1);
  const solve = wgsl`
    let chosen = select(isAggressive, ${classical}, accepted < classicalUntil);
    let keptPasses = max(u32(passes), 2u * fallsBack);
    let monitors = accepted + 1u >= max(monitorAt, 2u) && (isAdaptive || ${switches});
    let checks = isAdaptive && (monitors || h > 2.0 * bitcast<f32>(checkedStep)) && chosen != ${classical};
    let ownPasses = max(keptPasses, select(1u, 2u, monitors));
    // How far the first two passes move, and how far the result is from the classical one.
    var moves = vec3f(0.0);
    ${each((i) => `var kept${i} = 0.0;`)}
    for (var sweep = 0u; sweep < ownPasses + u32(checks); sweep++) {
      let isCheck = sweep == ownPasses;
      let which = select(chosen, ${classical}, isCheck);
      ${each((i) => `let from${i} = select(z${i}, kept${i}, isCheck); let old${i} = value${i};`)}
      ${all.map((blocks, k) =>
        onlyIf(
          `which == ${k}u`,
          blocks.map((block) => blockSolver(equations, block, isJacobi ? "old" : "value")),
        ),
      )}
      ${onlyIf("isCheck || (monitors && sweep < 2u)", [
        ...weightsOf(fields),
        normOf("moved", fields, (i) => `z${i} - from${i}`),
        "moves = select(moves, vec3f(moved), vec3u(select(sweep, 2u, isCheck)) == vec3u(0u, 1u, 2u));",
      ])}
      // A pass that only monitors is dropped: used now and then, it would make the error estimate oscillate.
      if (sweep < keptPasses) { ${each((i) => `kept${i} = z${i};`)} }
    }
    ${each((i) => `z${i} = kept${i}; value${i} = y${i} + (z${i} + low${i});`)}
    var risen: f32;
    {
      ${weightsOf(fields)}
      ${normOf("whole", fields, (i) => `z${i}`)}
      risen = whole;
    }
    isInadequate = moves.z > min(30.0, 0.03 + 3.0 * risen);`;
  const onRejection = wgsl`
    if ((isInadequate || !isSolved) && accepted >= classicalUntil && (isAggressive != 0u || (isAdaptive && chosen != ${classical}))) {
      if (isAggressive == 0u) { classicalUntil = accepted + 10u; }
      monitorAt = max(accepted + 2u, classicalUntil + 1u);
      isAggressive = 0u;
      checkedStep = 0u;
      next = h;
      clock.status = RUNNING;
    }`;
  const onAcceptance = wgsl`
    fallsBack = u32(isAdaptive && depth > 0u && mode > 1.0 && miss > risen);
    conservative += 1u - isAggressive;
    if (checks) { checkedStep = select(bitcast<u32>(h), 0u, moves.z > 1.0); }
    if (monitors) {
      let contracts = moves.y < 0.6 * moves.x && ${switches};
      monitorAt = accepted + select(10u, 1u, contracts && isAggressive == 0u);
      isAggressive = u32(contracts);
    }
    if (isAdaptive && next < h && isAggressive != 0u && monitorAt > accepted + 1u) { monitorAt--; }`;
  return { solve, onRejection, onAcceptance };
}
