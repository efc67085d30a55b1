// Sand and Burrage's three Jacobi sweeps. One workgroup holds the whole system, so it makes every decision itself.
// A sweep needs the one before it only on the same step, and a window ends where any sweep closes it. So all three
// advance together, a step at a time: no waveform is stored, and no step beyond a window's end is computed.
import { range } from "../src/space/grid.js";
import { onlyIf, WORKGROUP_SIZE } from "./common.js";
import { rateFunctions, type SplitSystem } from "./fitted-rates.js";
import { MOST_FORCED_STEPS, OWN_STEPS, rowOf, SENSITIVE, settingsOf, SHARED_ROWS } from "./own-steps.js";
import { wgsl, type Shader } from "./template.js";

/** The continuous Runge-Kutta pair, from the increments `d` of four trapezoidal stages. Both are given at any parts `theta` of the step. */
export const RUNGE_KUTTA_PAIR = wgsl`
const STAGES = vec4f(2.0 / 5.0, 3.0 / 4.0, 8.0 / 9.0, 1.0);

// A Newton step on the stages, from the rate at the start, and the rate and its slope at each stage.
fn stageChange(d: vec4f, h: f32, first: f32, rate: vec4f, slope: vec4f) -> vec4f {
  let half = 0.5 * h * STAGES;
  return (half * (first + rate) - d) / (1.0 - half * slope);
}

fn secondOrder(d: vec4f, theta: vec4f) -> vec4f {
  return (15.0 - 40.0 * theta) / 14.0 * d.x + (20.0 * theta - 4.0) / 7.0 * d.y;
}

fn thirdOrder(d: vec4f, theta: vec4f) -> vec4f {
  return (64.0 + theta * (144.0 * theta - 272.0)) / 5.0 * d.y - (243.0 + theta * (648.0 * theta - 1134.0)) / 10.0 * d.z
    + (12.0 + theta * (36.0 * theta - 59.0)) * d.w;
}
`;

export const FITTED_SETTINGS = ["relative", "absolute", "longestStep", "firstStep", "fitting"] as const;

const OWN_WORDS = ["taken", "wasCut", "forced"];
const OWN_FLOATS = ["step", "lost", "covered"];
/** Per unknown: where the first waveform and the three sweeps have got to, and the result. Only these outlast a step. */
const KEPT_SLOTS = 5;
/** Then the stages of the first waveform and of four sweeps, and the next result. */
export const FITTED_SLOTS = KEPT_SLOTS + 6;
export const fittedWords = (unknowns: number): number =>
  SHARED_ROWS.length + OWN_WORDS.length + OWN_FLOATS.length + KEPT_SLOTS * unknowns;

/** After the settings, the tables hold each field's scale. */
export function fittedJacobiShader(system: SplitSystem): Shader {
  const fields = range(system.fields.length);
  const overUnknowns = (body: (f: number) => string): string => wgsl`
    for (var entry = thread; entry < job.count; entry += ${WORKGROUP_SIZE}u) {
      let node = nodes[job.first + entry];
      ${fields.map((f) => `{ let field = ${f}u; ${body(f)} }`)}
    }`;
  const overFree = (body: (f: number) => string): string => overUnknowns((f) => onlyIf(`isFree${f}(node)`, body(f)));
  const at = (slot: string): string => `work[indexOf(${slot}, field, node)]`;
  const words = [
    ...(["accepted", "rejected", "windows"] as const).map((name) => [name, rowOf(name)] as const),
    ...[...OWN_WORDS, ...OWN_FLOATS].map((name, k) => [name, SHARED_ROWS.length + k] as const),
  ].map(([name, row]) => ({ name, row, type: OWN_FLOATS.includes(name) ? "f32" : "u32" }));
  const kept = (slot: number): string => `state[${fittedWords(0)}u + indexOf(${slot}u, field, node)]`;

  const code = wgsl`
    ${OWN_STEPS}
    ${RUNGE_KUTTA_PAIR}
    const FIELDS = ${fields.length}u;
    const RESULT = 4u;
    const STAGED = 5u;
    const NEXT = 10u;
    // Where the norms lie, in units of the tolerance. The first three go by sweep.
    const MOVED = 0u;
    const PAIR = 5u;
    const DEFECT = 10u;
    const OPENING = 15u;
    const FAULT = 16u;
    const KINK = 17u;
    const RISE = 18u;
    const NOISE = 19u;
    const SIZE = 20u;

    // "taken" counts the steps of the open window, and "wasCut" says that its first has been shortened.
    // "lost" adds up what the sweeps leave out, and "covered" how far the solution moves.
    struct Control { clock: Clock, ${words.map(({ name, type }) => `${name}: ${type},`)} isAccepted: u32 }

    var<storage, read_write> work: array<vec4f>;
    var<workgroup> control: Control;
    var<workgroup> norms: array<atomic<u32>, 21>;
    var<workgroup> partial: array<vec4f, ${WORKGROUP_SIZE}>;

    fn indexOf(slot: u32, field: u32, node: u32) -> u32 {
      return (slot * FIELDS + field) * nodeCount() + node;
    }

    ${rateFunctions(system, FITTED_SETTINGS.length + fields.length)}

    fn raise(which: u32, value: f32) {
      if (sizeBits(value) > atomicLoad(&norms[which])) { atomicMax(&norms[which], sizeBits(value)); }
    }

    fn normOf(which: u32) -> f32 {
      return bitcast<f32>(min(atomicLoad(&norms[which]), INSANE));
    }

    fn totalOf(thread: u32, value: vec4f) -> vec4f {
      partial[thread] = value;
      workgroupBarrier();
      if (thread == 0u) {
        var total = value;
        for (var i = 1u; i < min(job.count, ${WORKGROUP_SIZE}u); i++) { total += partial[i]; }
        partial[0] = total;
      }
      return workgroupUniformLoad(&partial[0]);
    }

    fn allowedFor(field: u32, node: u32) -> f32 {
      ${settingsOf(FITTED_SETTINGS)}
      let size = abs(${at("RESULT")}.x);
      return max(absolute + relative * max(size, table(${FITTED_SETTINGS.length}u + field, 0u)), 0x1p-20f * size);
    }

    // The pair is blind to a jump in the data before the first stage. This is how far the start lies off the parabola through three stages.
    fn kinkOf(values: vec4f) -> f32 {
      return dot(values.yzw - values.x, vec3f(25.0, -32.0, 14.0) / 7.0);
    }

    // The stages of the first waveform: the vector B in slot 0, times a factor that fits it to the equations if it only decays.
    fn fit(thread: u32, h: f32, start: f32, t: vec4f, mayFit: bool) {
      let unit = 1.0 / max(normOf(SIZE), 1e-30);
      var sums = vec4f(0.0);
      ${overFree(
        (f) => `let b = ${at("0u")};
          let rate = rate${f}(node, 0u, vec4f(start, t.xyw), b);
          let pair = unit * vec2f(b.x, h * rate[0].x);
          sums += vec4f(pair.x * pair, pair.y * pair.y, 0.0);
          raise(KINK, kinkOf(rate[0]) * h / (1.0 + h * abs(rate[1].x)) / allowedFor(field, node));`,
      )}
      ${overUnknowns((f) => `raise(KINK, kinkOf(given${f}(node, vec4f(start, t.xyw))) / allowedFor(field, node));`)}
      let dots = totalOf(thread, sums);
      let decays = mayFit && dots.y < -0.9 * sqrt(dots.x) * sqrt(dots.z);
      let first = select(0.0, dots.y / dots.x, decays);
      var d = stageChange(vec4f(0.0), 1.0, first, vec4f(first), vec4f(first));
      for (var count = 0u; decays && count < 4u; count++) {
        ${overUnknowns((f) => `${at("STAGED")} = select(given${f}(node, t), ${at("0u")} * (1.0 + d), isFree${f}(node));`)}
        storageBarrier();
        var along = vec4f(0.0);
        ${overFree((f) => `along += (unit * ${at("0u")}) * (unit * (h * rate${f}(node, STAGED, t, ${at("STAGED")})[0]));`)}
        storageBarrier();
        let rate = totalOf(thread, along) / dots.x;
        let change = stageChange(d, 1.0, first, rate, min((rate - first) / d, vec4f(0.0)));
        if (sizeBits(dot(change, change)) >= INSANE) { break; }
        d += change;
        if (all(abs(change) <= 1e-4 * abs(d))) { break; }
      }
      let factor = 1.0 + thirdOrder(d, STAGES);
      ${overUnknowns((f) => `${at("STAGED")} = select(given${f}(node, t), ${at("0u")} * factor, isFree${f}(node));`)}
      storageBarrier();
    }

    // Sweep k solves each unknown by itself, with the others from sweep k - 1. The fourth only judges a window's first step.
    fn sweep(thread: u32, k: u32, h: f32, start: f32, t: vec4f) {
      ${overUnknowns(
        (f) => wgsl`
        ${at("STAGED + k")} = ${at("STAGED")};
        if (k == 3u) { ${at("NEXT")} = vec4f(${at("STAGED")}.w); }
        ${onlyIf(
          `isFree${f}(node)`,
          `let y = ${at("min(k, 3u)")};
          let allowed = allowedFor(field, node);
          let first = rate${f}(node, k - 1u, vec4f(start), y)[0].x;
          var d = vec4f(0.0);
          for (var count = 0u; ; count++) {
            let rate = rate${f}(node, STAGED + k - 1u, t, y + d);
            let change = stageChange(d, h, first, rate[0], rate[1]);
            d += change;
            let hasConverged = largest(abs(change)) <= 1e-4 * allowed + 0x1p-20f * (abs(y.x) + largest(abs(d)));
            if (hasConverged || ${String(system.fields[f].isLinear)} || count == 9u) {
              // Beyond the trapezoidal rule's pole, a stage continues nothing.
              if (count == 9u || 0.5 * h * largest(rate[1]) >= 1.0) { raise(FAULT, bitcast<f32>(INSANE)); }
              break;
            }
          }
          let third = thirdOrder(d, STAGES);
          let second = secondOrder(d, vec4f(1.0)).x;
          ${at("STAGED + k")} = y + third;
          raise(FAULT, y.x + third.w);
          raise(NOISE, 0x1p-19f * y.x / allowed);
          raise(MOVED + k, (y.x + third.w - ${at("STAGED + k - 1u")}.w) / allowed);
          raise(PAIR + k, (third.w - second) / allowed);
          if (k == 3u) { ${at("NEXT")} = y + second; raise(RISE, (y.x + second - ${at("RESULT")}.x) / allowed); }
          if (k == 4u) { raise(OPENING, (y.x + third.w - ${at("NEXT")}.x) / allowed); }`,
        )}
        raise(FAULT, ${at("STAGED")}.w);`,
      )}
      storageBarrier();
      if (k == 4u) { return; }
      ${overFree(
        (f) => `let own = ${at("STAGED + k")};
          let defect = rate${f}(node, STAGED + k, t, own)[0].w - rate${f}(node, STAGED + k - 1u, t, own)[0].w;
          raise(DEFECT + k, h * defect / allowedFor(field, node));`,
      )}
    }

    // The paper's conditions (6.1) to (6.3), with a search for the first step of a window.
    fn decided(before: Control, h: f32, lands: bool, mayGrow: bool) -> Control {
      var now = before;
      let isSolved = atomicLoad(&norms[FAULT]) < INSANE;
      var closes = lands;
      var error = 0.0;
      for (var k = 1u; k < 4u; k++) {
        error = max(0.125 * f32(1u << k) * min(normOf(MOVED + k), normOf(DEFECT + k)), normOf(PAIR + k));
        closes = closes || error > 0.5 || error <= 0.01;
      }
      // A step that closes a window is kept, unless something sudden has happened in it.
      var errs = !isSolved || error > 4.0;
      var factor = select(0.25, 1.0, now.taken > 0u);
      var grows = false;
      if (now.taken == 0u && isSolved) {
        let moves = vec4f(normOf(MOVED + 1u), normOf(MOVED + 2u), normOf(MOVED + 3u), normOf(MOVED + 4u));
        let ratios = clamp(moves.yzw / max(moves.x, 1e-20), vec3f(1e-20), vec3f(2.0));
        let beta = max(ratios.x, max(sqrt(ratios.y), pow(ratios.z, 1.0 / 3.0)));
        let converges = largest(moves) <= 0.5 || (beta < 1.0 && beta * beta * beta * moves.x <= 0.5 * (1.0 - beta));
        let opening = normOf(OPENING);
        errs = opening > 0.5 || !converges;
        grows = !errs && opening <= 0.05 && now.wasCut == 0u && mayGrow;
        factor = select(clamp(0.9 * pow(2.0 * max(opening, 1e-9), -1.0 / 3.0), 0.1, 5.0), 0.8, errs && opening <= 0.5);
      }
      // Where the sweeps hardly converge, they also hardly move. Then only the defect shows what is missing.
      let pace = min(0.999999, sqrt((normOf(MOVED + 3u) + normOf(NOISE)) / max(normOf(MOVED + 1u), 1e-20)));
      let lost = min(normOf(DEFECT + 3u), select(normOf(MOVED + 3u) * pace / (1.0 - pace), 1e30, pace > 0.95));
      if (!errs && (normOf(KINK) > 4.0 || lost > 30.0)) { errs = true; grows = false; factor = 0.25; }
      let mustDo = now.taken == 0u && h <= 1.02 * shortestStep(now.clock);
      now.forced = select(0u, now.forced + u32(mustDo), errs);
      now.isAccepted = u32(isSolved && !grows && (!errs || mustDo) && now.forced <= ${MOST_FORCED_STEPS}u);
      if (now.isAccepted != 0u) {
        now.accepted++;
        now.windows += u32(now.taken == 0u);
        now.taken = select(now.taken + 1u, 0u, closes);
        now.wasCut = 0u;
        now.clock = advanced(now.clock, h, lands);
        now.lost += lost;
        now.covered += normOf(RISE);
        if (now.lost > ${SENSITIVE}.0 + 0.2 * now.covered) { now.clock.status = STALLED; }
      } else {
        now.rejected++;
        now.wasCut |= u32(errs);
        now.taken = 0u;
        now.step = factor * h;
        if (mustDo && errs) { now.clock.status = STUCK; }
      }
      return now;
    }

    @compute @workgroup_size(${WORKGROUP_SIZE})
    fn main(@builtin(local_invocation_index) thread: u32) {
      ${settingsOf(FITTED_SETTINGS)}
      let isNew = state[${rowOf("accepted")}] + state[${rowOf("rejected")}] == 0u;
      ${overUnknowns(
        () => wgsl`${range(KEPT_SLOTS).map((slot) => `${at(`${slot}u`)} = vec4f(bitcast<f32>(${kept(slot)}));`)}
          if (isNew) { ${at("RESULT")} = vec4f(u[levelAt(node, field, 0)]); }`,
      )}
      if (thread == 0u) {
        control = Control(loadClock(0u, 1u), ${words.map(({ row, type }) => `bitcast<${type}>(state[${row}]),`)} 0u);
        if (isNew) { control.step = firstStep; }
      }
      var now = workgroupUniformLoad(&control);
      for (var attempt = 0u; attempt < u32(plan.attempts) && now.clock.status == RUNNING; attempt++) {
        let clock = now.clock;
        let wanted = max(shortestStep(clock), min(now.step, longestStep));
        let lands = wanted * 1.01 >= timeLeft(clock);
        let h = select(wanted, timeLeft(clock), lands);
        let start = timeAhead(clock, 0.0);
        let t = vec4f(${range(4).map((i) => `timeAhead(clock, STAGES[${i}] * h),`)});
        ${overUnknowns(
          (f) => wgsl`let result = ${at("RESULT")};
            if (now.taken == 0u) { ${range(3).map((k) => `${at(`${k + 1}u`)} = result;`)} }
            if (now.taken < 2u) { ${at("0u")} = result; }
            if (isFree${f}(node)) { raise(SIZE, ${at("0u")}.x); }`,
        )}
        storageBarrier();
        workgroupBarrier();
        fit(thread, h, start, t, fitting != 0.0);
        for (var k = 1u; k <= select(3u, 4u, now.taken == 0u); k++) { sweep(thread, k, h, start, t); }
        storageBarrier();
        workgroupBarrier();
        if (thread == 0u) {
          control = decided(now, h, lands, !lands && now.step < longestStep);
          for (var which = 0u; which <= SIZE; which++) { atomicStore(&norms[which], 0u); }
        }
        now = workgroupUniformLoad(&control);
        // If it is stuck, it leaves its last values, for the message.
        let shows = now.clock.level != clock.level || now.clock.status == STUCK;
        ${overUnknowns(
          () => wgsl`if (now.isAccepted != 0u) {
              ${range(4).map((k) => `${at(`${k}u`)} = vec4f(${at(`STAGED + ${k}u`)}.w);`)}
              ${at("RESULT")} = ${at("NEXT")};
            }
            if (shows) { u[levelAt(node, field, i32(clock.level) + 1)] = ${at("RESULT")}.x; }`,
        )}
      }
      storageBarrier();
      ${overUnknowns(() => wgsl`${range(KEPT_SLOTS).map((slot) => `${kept(slot)} = bitcast<u32>(${at(`${slot}u`)}.x);`)}`)}
      if (thread == 0u) {
        ${words.map(({ name, row }) => `state[${row}] = bitcast<u32>(now.${name});`)}
        storeClock(0u, 1u, now.clock, now.accepted + now.rejected);
      }
    }`;
  return { label: "fitted Jacobi", code, nodesPerWorkgroup: 2 ** 32 };
}
