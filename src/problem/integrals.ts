// Reads "output.integrals".
import { WaveRelaxError, type ErrorCode } from "../errors.js";
import { differentiating, expandFluxes } from "../expression/derivative.js";
import { fittedIn } from "../expression/fitted.js";
import { format } from "../expression/format.js";
import { refuseIdleMatrix } from "../expression/matrices.js";
import { GRADIENT, type Scope } from "../expression/scope.js";
import { NAME } from "../expression/tokens.js";
import { nodesOf } from "../expression/tree.js";
import { hasDelay } from "./present.js";
import { LONGEST_NAME, shortened } from "./limits.js";
import { sideName, type AxisModel, type Integral } from "./model.js";
import { readFormula } from "./names.js";
import type { Problem } from "./problem.js";
import { readPart } from "./where.js";

export function readIntegrals({ output, initial }: Problem, scope: Scope, axes: readonly AxisModel[]): Integral[] {
  return Object.entries(output?.integrals ?? {}).map(([name, entry]) => {
    const key = `output.integrals.${shortened(name)}`;
    const { of, on, where } = typeof entry === "object" ? entry : { of: entry, on: undefined, where: undefined };
    const place = typeof entry === "object" ? `${key}.of` : key;
    const refuse = (message: string, code: ErrorCode = "unsupported", at = place): never => {
      throw new WaveRelaxError(code, message, at);
    };
    if (name.length > LONGEST_NAME || !NAME.test(name))
      refuse("A name is a letter followed by letters, digits or _.", "invalid-problem", key);
    // They share a file's columns.
    if (Object.hasOwn(initial, name) || ["t", "x", "y", "z"].includes(name))
      refuse(`${name} is the name of a field or a coordinate. Choose another.`, "invalid-problem", key);
    if (axes.some(({ alpha, shear }) => alpha !== undefined || shear))
      refuse("Integrals need cells with right angles, of differences or elements.", "unsupported", key);

    const sides = axes.flatMap((own, axis) => (own.periodic ? [] : [-1, 1].map((sign) => ({ axis, sign }))));
    const side = sides.find(({ axis, sign }) => sideName(axes[axis].name, sign) === on);
    if (on && !side) refuse(`This problem has no side ${on}, or it is periodic.`, "invalid-problem", `${key}.on`);

    const written = readFormula(of, place, scope);
    refuseIdleMatrix(written, (message) => refuse(message, "invalid-expression"));
    const value = differentiating(() => expandFluxes(written), refuse);
    for (const leaf of nodesOf(value)) {
      if (leaf.kind === "gather" || hasDelay(leaf))
        refuse("An integrand cannot hold a matrix, a delay or an integral.");
      if (leaf.kind !== "field") continue;
      if (leaf.by === GRADIENT || (leaf.by === "n" && !side))
        refuse('A flux is summed over a side, as in { "of": "normal(k*grad(u))", "on": "xmin" }.', "invalid-problem");
      if (leaf.by.length > 1 || leaf.by === "t")
        refuse(`An integrand may use fields and their first derivatives in space, but not ${format(leaf)}.`);
    }
    if (fittedIn(value).length > 0 && !side) refuse("sg() can be summed only over a side, in normal().");
    return { name, value, place, side, part: where === undefined ? undefined : readPart(where, `${key}.where`, scope) };
  });
}
