// Skelboe's decoupled implicit Euler and BDF2. A thread takes one cell through a window, with steps of its own.
// It keeps increments, not levels: their differences, which estimate the error, lose no digits in float32.
import { helpersFor } from "../src/expression/wgsl.js";
import { range } from "../src/space/grid.js";
import { MAIN, onlyIf, WORKGROUP_SIZE } from "./common.js";
import { blockSolver, normOf, scalar, weightsOf, type CellEquation } from "./decoupled-block.js";
import { GROWTH_VALUES, growthOf } from "./decoupled-growth.js";
import { PASS_COUNTS, passesOver, type Partition, type StepCode } from "./decoupled-passes.js";
import { MOST_FORCED_STEPS, OWN_STEPS, rowOf, settingsOf, SHARED_ROWS } from "./own-steps.js";
import { wgsl, type Shader } from "./template.js";

/**
 * `relative` is for a step, and `asked` for the result. `longestStep` is 0 if the steps are given.
 * The first `freeSteps` steps all have the length `firstStep`.
 */
export const DECOUPLED_SETTINGS = [
  "order",
  "mode",
  "passes",
  "relative",
  "asked",
  "longestStep",
  "firstStep",
  "freeSteps",
  "newtonLimit",
  "mostNewton",
] as const;

/** Per field: its value, what float32 has rounded off that, the last increment, and how far that was from a straight line. */
const VALUES = ["y", "low", "rise", "bend"];

export interface DecoupledForm {
  readonly equations: readonly CellEquation[];
  /** The conservative one first, if there are two. */
  readonly partitions: readonly Partition[];
  readonly isJacobi: boolean;
  readonly isAdaptive: boolean;
  readonly isDriven: boolean;
  /** With one block, the errors of the steps can go through the linearised formula, which tells how they grow. */
  readonly followsErrors: boolean;
  /**
   * After the settings, the tables hold two numbers per field: the absolute error that a step may make, and the least
   * that the result is measured against. Then come this many that the equations name.
   */
  readonly constants: number;
}

const isWhole = ({ partitions }: DecoupledForm): boolean => partitions.length === 1 && partitions[0].length === 1;

/** The variables that outlast a dispatch, each with its row of the state. */
export function decoupledState(form: DecoupledForm): { name: string; row: number; type: string }[] {
  const perField = [...VALUES, ...(form.followsErrors ? GROWTH_VALUES : [])];
  const counts = ["forced", ...PASS_COUNTS];
  const floats = [
    "next",
    "last",
    "beforeLast",
    "lateness",
    ...perField.flatMap((name) => form.equations.map((_, i) => name + i)),
  ];
  return [
    ...(["accepted", "rejected", "conservative"] as const).map((name) => ({ name, row: rowOf(name), type: "u32" })),
    ...(["excess", "reliableUntil"] as const).map((name) => ({ name, row: rowOf(name), type: "f32" })),
    ...[...counts, ...floats].map((name, k) => ({
      name,
      row: SHARED_ROWS.length + k,
      type: k < counts.length ? "u32" : "f32",
    })),
  ];
}

export function decoupledShader(form: DecoupledForm): Shader {
  const { equations, partitions, followsErrors, constants } = form;
  const fields = range(equations.length);
  const each = (line: (i: number) => string): string[] => fields.map(line);
  const step: StepCode = isWhole(form)
    ? { solve: blockSolver(equations, partitions[0][0], "value", followsErrors), onRejection: "", onAcceptance: "" }
    : passesOver(equations, partitions, form);
  const slots = decoupledState(form).map(({ row, ...rest }) => ({ ...rest, slot: `state[${row}u * lanes + node]` }));
  const trees = equations.flatMap(({ terms, mass, slopes, drift }) => [...terms, mass, ...slopes, drift]);
  const firstConstant = DECOUPLED_SETTINGS.length + 2 * fields.length;

  const code = wgsl`
    ${OWN_STEPS}
    ${scalar(helpersFor(trees))}
    const ROUNDING = 0x1p-24f;
    // Below this part of what cancelled in it, a pivot has too few digits left.
    const FRAIL = 0x1p-21f;

    // The option is 0, which the compiler cannot know. So it cannot simplify away what recovers a rounding error.
    fn opaque(value: f32) -> f32 {
      return bitcast<f32>(bitcast<u32>(value) ^ job.option);
    }

    ${MAIN}
      let lanes = nodeCount();
      var clock = loadClock(node, lanes);
      if (clock.status != RUNNING) { return; }
      ${settingsOf(DECOUPLED_SETTINGS)}
      ${each((i) => ["absolute", "least"].map((name, k) => `let ${name}${i} = table(${DECOUPLED_SETTINGS.length + 2 * i + k}u, 0u);`).join(" "))}
      ${range(constants).map((k) => `let constant${k} = table(${firstConstant + k}u, node);`)}
      ${slots.map(({ name, slot, type }) => `var ${name} = bitcast<${type}>(${slot});`)}
      let isAdaptive = longestStep > 0.0;
      let at = levelAt(node, 0u, 1);
      let apart = 4u * job.u.field;
      ${onlyIf("accepted + rejected == 0u", [
        "next = firstStep; last = plan.backStep; beforeLast = plan.backStep;",
        ...each(
          (i) => `y${i} = u[at + ${i}u * apart + floatOffset(job.u, 0)];
            let back${i} = u[at + ${i}u * apart + floatOffset(job.u, -1)];
            rise${i} = select(0.0, y${i} - back${i}, last > 0.0);
            bend${i} = select(0.0, rise${i} - (back${i} - u[at + ${i}u * apart + floatOffset(job.u, -2)]), last > 0.0);`,
        ),
      ])}

      for (var attempt = 0u; attempt < u32(plan.attempts) && clock.status == RUNNING; attempt++) {
        let left = timeLeft(clock);
        let shortest = shortestStep(clock);
        let wanted = max(shortest, min(next, longestStep));
        let lands = !isAdaptive || wanted * 1.01 >= left;
        let h = select(min(wanted, 0.5 * left), left, lands);
        let t = timeAhead(clock, h);
        let depth = select(min(accepted, 2u), 2u, plan.backStep > 0.0);
        let gamma = select(0.0, h / last, depth > 0u);
        let delta = select(1.0, 1.0 + beforeLast / last, depth > 1u);
        let curve = select(0.0, gamma * (gamma + 1.0) / delta, depth > 1u);
        let ratio = select(0.0, gamma, order == 2.0);
        let beta = (ratio + 1.0) / (2.0 * ratio + 1.0);
        let lag = ratio * ratio / (2.0 * ratio + 1.0);
        let scale = beta * h;
        let isCurved = order == 2.0 && depth > 1u;
        let usedMode = select(mode, 1.0, fallsBack != 0u);
        ${each(
          (i) => `let known${i} = lag * rise${i};
            var z${i} = select(0.0, gamma, usedMode > 1.0) * rise${i} + select(0.0, curve, usedMode > 2.0) * bend${i};
            var value${i} = y${i} + (z${i} + low${i});
            var noise${i} = 0.0;`,
        )}
        var health = 1.0;
        var isInadequate = false;

        ${followsErrors ? each((i) => `var carried${i} = 0.0;`) : ""}
        ${step.solve}

        ${weightsOf(fields)}
        ${each((i) => `let missed${i} = z${i} - (gamma * rise${i} + select(0.0, curve, isCurved) * bend${i});`)}
        ${normOf("miss", fields, (i) => `missed${i}`)}
        var largestBits = 0u;
        ${each((i) => `largestBits = max(largestBits, sizeBits(value${i}));`)}
        let isSolved = health >= FRAIL && largestBits < INSANE;
        let ofBdf2 = abs(1.0 - 3.0 * beta - 1.0 / (gamma * (2.0 * gamma + 1.0))) * gamma * gamma
          / ((gamma + 1.0) * (gamma + delta) * beta);
        // These constants vanish for a step that is far shorter than the last, but the error at a kink does not.
        let constant = max(0.2, select(gamma / (gamma + 1.0), ofBdf2, isCurved));
        // A first step has no predictor, so it may change no value by more than the tolerance.
        let error = miss * select(1.0, constant, depth > 0u);
        let room = pow(clamp(error, 1e-9, 1e12), select(-1.0, select(-0.5, -1.0 / 3.0, isCurved), depth > 0u));
        let isFree = accepted < u32(freeSteps);
        let errs = isAdaptive && !isFree && (error > 4.0 || isInadequate);
        let mustDo = !isAdaptive || h <= 1.02 * shortest;
        let isAccepted = isSolved && (!errs || mustDo);
        forced = select(0u, forced + u32(mustDo), errs || !isSolved);

        if (!isAccepted) {
          rejected++;
          next = h * select(0.25, clamp(0.9 * room, select(1e-4, 0.1, depth > 0u), 0.5), isSolved && error > 4.0);
          if (mustDo) { clock.status = STUCK; }
          ${step.onRejection}
        }
        if (forced > ${MOST_FORCED_STEPS}u) { clock.status = STUCK; }
        let level = clock.level;
        ${onlyIf(
          "isAccepted && clock.status == RUNNING",
          wgsl`
          accepted++;
          let growth = min(min(2.0, health / (4.0 * FRAIL)), select(0.5 * (1.0 + room), room, isCurved && room < 1.0));
          next = h * select(max(0.1, growth), 1.0, accepted < u32(freeSteps) || (isFree && order == 2.0));
          ${step.onAcceptance}
          ${followsErrors ? growthOf(fields, form.isDriven) : ""}
          ${each(
            (i) => `bend${i} = z${i} - gamma * rise${i}; rise${i} = z${i};
              low${i} = opaque(z${i} + low${i}) - opaque(opaque(value${i}) - y${i}); y${i} = value${i};`,
          )}
          beforeLast = last;
          last = h;
          clock = advanced(clock, h, lands);`,
        )}
        // A cell that is stuck leaves its last values, for the message.
        ${onlyIf(
          "clock.level != level || clock.status == STUCK",
          each((i) => `u[at + ${i}u * apart + floatOffset(job.u, i32(level) + 1)] = y${i};`),
        )}
      }
      ${slots.map(({ name, slot }) => `${slot} = bitcast<u32>(${name});`)}
      storeClock(node, lanes, clock, accepted + rejected);
    }`;
  return { label: "decoupled", code, nodesPerWorkgroup: WORKGROUP_SIZE };
}
