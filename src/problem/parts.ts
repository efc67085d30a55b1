// What a condition gives where, if its side has parts of several kinds.
import { choose, substitute } from "../expression/simplify.js";
import { ONE, WITH_FIELD, ZERO, type Expression } from "../expression/tree.js";
import type { Condition } from "./model.js";

/** Nonzero where a condition on a flux gives one. */
export const whereFluxHolds = ({ given = ZERO, covered = ONE }: Condition): Expression => choose(given, ZERO, covered);

/** What a condition is where it gives a value. The fields belong to the fluxes on the other parts. */
export const givenValue = ({ value }: Condition): Expression =>
  substitute(value, (leaf) => (leaf.varies & WITH_FIELD ? ZERO : undefined));
