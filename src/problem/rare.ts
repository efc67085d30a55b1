// The readers that a plain problem does not need. They load as one, so that reading starts over at most once.
import { nodesOf, type Expression } from "../expression/tree.js";
import { onDemand } from "../on-demand.js";
import type { DelayTerm } from "./model.js";
import { hasDelay } from "./present.js";

export const RARE = onDemand(() => import("./rare-readers.js"));

export const takeAnyDelays = (balance: Expression, place: string, terms: Map<Expression, DelayTerm>): Expression =>
  nodesOf(balance).some(hasDelay) ? RARE.now.takeDelays(balance, place, terms) : balance;

export const withAnyVelocities = (root: Expression, reduced: readonly string[]): Expression =>
  reduced.length > 0 ? RARE.now.withVelocities(root, reduced) : root;
