// Which method couples the parts, and on how long a window.
import { refuse, WaveRelaxError } from "../../errors.js";
import type { Division, Model } from "../../problem/model.js";
import type { CouplingName } from "../../problem/problem.js";
import { refuseOnParts } from "../../problem/subdomains.js";
import type { Piece } from "../../space/parts/piece.js";
import { overlapOf } from "../../space/parts/pieces.js";
import type { Clock } from "../../time/parts/clock.js";
import { Coupling } from "./coupling.js";
import { absorbs, crossingTimeOf, diffusionTimeOf, jumpsOf, onlyJumpOf } from "./media.js";
import { schwarz } from "./schwarz.js";
import { dirichletNeumann, neumannNeumann } from "./substructuring.js";

const METHODS = { schwarz, "dirichlet-neumann": dirichletNeumann, "neumann-neumann": neumannNeumann };

/** For diffusion, a shorter window gains little. */
const SCHWARZ_PATIENCE = 60;

/** On a grid, the front of a wave is blurred and arrives early. */
const DISPERSION_MARGIN = 0.8;

export interface Choice {
  readonly name: CouplingName;
  /** For the report. One part has nothing to couple. */
  readonly label: string;
  /** The longest window that suits the method, in units of time. */
  readonly window: number;
  /** The stopping rule assumes no faster convergence. */
  readonly assumedFactor: number;
  /** What to turn to, if the method fails on the shortest window. */
  readonly fallback?: Choice;
  /** It turns before it tries a shorter window. */
  readonly turnsEarly?: boolean;
  /** For how many iterations slow progress on a window is no reason to shorten it. */
  patience(duration: number): number;
  couple(clocks: readonly Clock[]): Coupling;
}

const haveOneClock = ({ part: a }: Piece, { part: b }: Piece): boolean =>
  a.scheme === b.scheme &&
  a.model.time.levels.length === b.model.time.levels.length &&
  a.model.time.levels.every((t, n) => t === b.model.time.levels[n]);

export function choose(model: Model, pieces: readonly Piece[]): Choice {
  const { coupling: options } = model.division as Division;
  const { isWave } = pieces[0].part;
  const overlapping = pieces.find((piece, p) => p > 0 && overlapOf(pieces[p - 1], piece));
  const isInStep = pieces.every((piece) => haveOneClock(piece, pieces[0]));
  // Between different clocks, only Schwarz's conditions are known to keep a wave's energy from growing.
  // In 1D they also reach the truncation error soonest, though not the limit.
  const prefersSchwarz =
    overlapping || (isWave && (!isInStep || (!model.settings.isChecked && model.axes.length === 1)));
  const name = options.name !== "auto" ? options.name : prefersSchwarz ? "schwarz" : "dirichlet-neumann";

  if (overlapping && name !== "schwarz") {
    const { x } = pieces[pieces.indexOf(overlapping) - 1];
    const message = `"${name}" needs parts that only touch. Start this one at ${x[x.length - 1]}, or use "schwarz".`;
    refuse(message, `${overlapping.part.place}.domain.x`);
  }
  const idle =
    options.robin && (isWave || overlapping)
      ? "robin"
      : options.transmission && (!isWave || overlapping) && "transmission";
  if (idle) {
    const message = `This option is for ${idle === "robin" ? "dt" : "dtt"}, on parts that only touch.`;
    throw new WaveRelaxError("unknown-key", message, `solver.method.${idle}`);
  }
  if (options.transmission === "nonlocal") {
    if (model.axes.length > 1) refuseOnParts('"nonlocal" in 2D', "solver.method.transmission");
    for (const piece of pieces) onlyJumpOf(piece, 0);
  }
  const multistep = pieces.find(({ part }) => part.scheme === "bdf2");
  if (multistep && !isInStep) refuseOnParts('"bdf2" with different clocks', "time.scheme", 'Use "sdirk2".');
  if (pieces.some(({ isLinear }) => !isLinear)) {
    if (name === "neumann-neumann")
      refuseOnParts('"neumann-neumann" for a nonlinear equation', "solver.method", 'Use "dirichlet-neumann".');
    if (model.settings.refinedTolerance)
      refuseOnParts("a tolerance below 1e-6 for a nonlinear equation", "solver.tolerance");
  }

  const crossingTime = Math.min(...pieces.map(crossingTimeOf));
  const choiceOf = (name: CouplingName, hasInertia = false): Choice => ({
    name,
    label: pieces.length > 1 ? name : "stepping",
    window: windowFor(name, pieces, model),
    // A wave's errors stay, or even grow, until the iteration has carried the truth across the window.
    patience: (duration) =>
      isWave ? Math.ceil((2 * duration) / crossingTime) : name === "schwarz" ? SCHWARZ_PATIENCE : 0,
    assumedFactor: name === "schwarz" && !isWave ? 0.9 : 0.5,
    couple(clocks) {
      const coupling = new Coupling(pieces, clocks);
      METHODS[name](coupling, options, hasInertia);
      return coupling;
    },
  });
  const sharesClocks = pieces.some((piece, p) => p > 0 && haveOneClock(pieces[p - 1], piece));
  if (name === "schwarz" && isWave && sharesClocks)
    return { ...choiceOf(name), fallback: choiceOf(name, true), turnsEarly: true };
  return {
    ...choiceOf(name),
    fallback:
      options.name === "auto" && name !== "schwarz" && pieces.length > 1 ? choiceOf("schwarz", isWave) : undefined,
  };
}

function windowFor(name: CouplingName, pieces: readonly Piece[], { settings, division, time }: Model): number {
  const last = pieces.length - 1;
  if (last === 0 || (!settings.isChecked && !(name === "schwarz" && pieces[0].part.isWave))) return Infinity;
  // Errors that cross a whole part feed each other, and grow before they fall.
  if (!pieces[0].part.isWave)
    return name === "schwarz" ? Infinity : Math.min(...pieces.slice(1, -1).map(diffusionTimeOf));
  if (name !== "schwarz") return 2 * Math.min(...pieces.map(crossingTimeOf));
  // Two iterations are enough while no error that enters a part comes to an interface again.
  const knowsEchoes = division?.coupling.transmission === "nonlocal";
  const returns = pieces.flatMap((piece, p) => {
    const isInner = p > 0 && p < last;
    const sides = isInner ? [0, 1] : [Number(p === 0)];
    const across = isInner ? 1 : absorbs(piece, 1 - sides[0]) ? Infinity : 2;
    const echoes = knowsEchoes ? [] : sides.map((side) => jumpsOf(piece, side)[0]?.delay ?? Infinity);
    const overlap = p > 0 && overlapOf(pieces[p - 1], piece) / (piece.x[piece.x.length - 1] - piece.x[0]);
    return [Math.min(across, 4 * (overlap || Infinity)) * crossingTimeOf(piece), ...echoes];
  });
  const { levels } = time;
  const soonest = Math.min(...returns);
  return soonest > (1 - 1e-9) * (levels[levels.length - 1] - levels[0]) ? Infinity : DISPERSION_MARGIN * soonest;
}
