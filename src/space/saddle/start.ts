// Consistent initial values of a saddle-point system, in float64. It has index 2: the velocities must meet the constraint,
// and the pressures must keep them on it.
import { brief, refuse } from "../../errors.js";
import { largest, valueAt, type Column } from "../../expression/evaluate.js";
import { rowsOf } from "../../problem/matrix.js";
import { along } from "../grid.js";
import { minres } from "../lanczos.js";
import { atPlace } from "../mesh.js";
import { Rates } from "../rates.js";
import { addTo, applied, centred, type LinearMap } from "../sparse.js";
import { constraintData } from "./balance.js";
import type { Group } from "./blocks.js";
import type { Solvable } from "./hierarchy.js";
import type { Saddle } from "./saddle.js";
import { viscousWeights } from "./schur.js";
import { StaggeredGrid } from "./staggered.js";

/** Each field's values, by node. */
type State = Float64Array[];

/** Two solves of this accuracy reach float64's, also where the matrices are not quite symmetric. */
const ACCURACY = 1e-7;
/** The slope at 0, from the values at 1 to 5. A jump of the data at the very start then counts as past. */
const SLOPE = [-77 / 12, 107 / 6, -39 / 2, 61 / 6, -25 / 12];
/** In steps, roughly. A power of two adds to the time without rounding. */
const SLOPE_SPACING = 1 / 512;

const picked = ({ fields, nodes }: Group, columns: readonly Column[]): Float64Array =>
  new Float64Array(nodes.length).map((_, i) => valueAt(columns[fields[i]], nodes[i]));

function addAt(state: State, { fields, nodes }: Group, change: Float64Array): void {
  change.forEach((value, i) => (state[fields[i]][nodes[i]] += value));
}

export class Start {
  private readonly rates: Rates;
  private readonly inertia: Solvable;
  private readonly grid: StaggeredGrid | undefined;

  constructor(private readonly saddle: Saddle) {
    const { system, momentum } = saddle;
    this.rates = new Rates(system);
    this.inertia = momentum.at(1, 0);
    this.grid = system.model.saddle?.shown && new StaggeredGrid(system.model);
  }

  /** The velocities that `initial` gives at a time. */
  initialAt(t: number): State {
    const { saddle, grid } = this;
    const { system } = saddle;
    const values = system.model.fields.flatMap(({ initial, isAlgebraic }, f) => {
      const value = grid ? grid.placed(initial.value, f - grid.slotOf(0)) : initial.value;
      return isAlgebraic ? [] : [system.stored(f, { ...initial, value })];
    });
    return system.stateWith(t, values);
  }

  /** The velocities for given values of the fields that a user sees. */
  fromShown(shown: State, t: number): State {
    const { saddle, grid } = this;
    const { mesh } = saddle.system;
    const state = saddle.system.stateWith(t);
    const { fields, nodes } = saddle.velocities;
    nodes.forEach((node, i) => {
      const role = grid ? fields[i] - grid.slotOf(0) : 0;
      let corners = [node];
      for (let axis = 0; grid && axis < grid.pressure; axis++)
        if (axis !== role) corners = corners.flatMap((corner) => [corner, mesh.grid.neighbour(corner, along(axis, 1))]);
      const values = shown[grid?.shown[role] ?? fields[i]];
      state[fields[i]][node] = corners.reduce((total, corner) => total + values[corner], 0) / corners.length;
    });
    return state;
  }

  /** Moves the velocities onto the constraint, by the change of least energy. */
  project(state: State, t: number): State {
    for (let pass = 0; pass < 2; pass++) {
      const [force, defect] = this.residuals(state, t);
      addAt(state, this.saddle.velocities, this.solveInertial(force.fill(0), defect)[0]);
    }
    return state;
  }

  /** Gives velocities that meet the constraint their pressures. `step` is the next one's length. */
  addPressures(state: State, t: number, step: number): State {
    const { saddle } = this;
    const [data, spacing] = [constraintData(saddle), SLOPE_SPACING * 2 ** Math.round(Math.log2(step))];
    const samples = SLOPE.map((_, j) => data(t + (j + 1) * spacing));
    const slope = new Float64Array(samples[0].length);
    SLOPE.forEach((weight, j) =>
      addTo(slope, (weight * saddle.system.model.time.meanStep) / spacing, addTo(samples[j].slice(), -1, samples[0])),
    );
    const acceleration = new Float64Array(rowsOf(saddle.mass));
    for (let pass = 0; pass < 2; pass++) {
      const force = addTo(this.residuals(state, t)[0], -1, applied(saddle.mass, acceleration));
      const [x, y] = this.solveInertial(force, addTo(slope.slice(), -1, applied(saddle.divergence, acceleration)));
      addTo(acceleration, 1, x);
      addAt(state, saddle.pressures, y);
    }
    return state;
  }

  /** What the equations conserve, such as the mean flow in a periodic box, stays as it is. */
  settle(state: State, t: number): State {
    const { momentum, leastShift, poissonSolvable, floats, gradient, velocities, pressures } = this.saddle;
    // With the shift, each pass is a very long step in time.
    const [{ matrix, cycle }, weights] = [momentum.at(leastShift), viscousWeights(this.saddle)];
    const viscous: LinearMap = (right) => right.map((value, row) => weights[row] * value);
    const schur: LinearMap = (right) =>
      addTo(floats ? centred(viscous(centred(right))) : viscous(right), leastShift, poissonSolvable.cycle(right));
    const moves = [0, 1, 2].map(() => {
      const [x, y] = this.solve(matrix, cycle, schur, ...this.residuals(state, t));
      addAt(state, velocities, x);
      addAt(state, pressures, y);
      return largest(x);
    });
    // Rounding in the forces moves a conserved flow a little too.
    const noise = (1e-14 * largest(state.map(largest)) * largest(gradient.weights)) / leastShift;
    if (moves[2] <= 1e-3 * largest(picked(velocities, state)) + noise) return state;
    const message = "There is no steady state: a force keeps accelerating a flow that nothing holds back.";
    refuse(message, "time.startup");
  }

  /** Fills in the values at the nodes of a staggered grid. */
  report(state: State, t: number): State {
    const { reported, reporting } = this.saddle;
    if (this.grid) addAt(state, reported, applied(reporting.residuals, picked(reported, this.rates.at(state, t))));
    return state;
  }

  /** Of the momentum equations without their time derivative, and of the constraint. */
  private residuals(state: State, t: number): [Float64Array, Float64Array] {
    const { system, velocities, pressures, momentumScales, constraintScales } = this.saddle;
    const rates = this.rates.at(state, t);
    const finite = (group: Group, scales: Float64Array): Float64Array => {
      const values = picked(group, rates).map((value, row) => value * scales[row]);
      const bad = values.findIndex((value) => !Number.isFinite(value));
      if (bad < 0) return values;
      const where = atPlace([...system.mesh.describe(group.nodes[bad]), `t = ${brief(t)}`]);
      const message = `An initial value, source or boundary value is not finite${where}, or beside that.`;
      refuse(message, system.model.fields[group.fields[bad]].place);
    };
    return [finite(velocities, momentumScales), finite(pressures, constraintScales)];
  }

  private solveInertial(force: Float64Array, defect: Float64Array): Float64Array[] {
    return this.solve(this.saddle.mass, this.inertia.cycle, this.saddle.poissonSolvable.cycle, force, defect);
  }

  /** K·x + B·y = force and Bᵀ·x = defect, given approximate inverses of K and of the Schur complement. */
  private solve(
    matrix: Solvable["matrix"],
    ofVelocities: LinearMap,
    ofPressures: LinearMap,
    force: Float64Array,
    defect: Float64Array,
  ): Float64Array[] {
    const { gradient, divergence, system, pressures } = this.saddle;
    const count = force.length;
    const joined = (x: Float64Array, y: Float64Array): Float64Array => {
      const both = new Float64Array(count + y.length);
      both.set(x);
      both.set(y, count);
      return both;
    };
    const solution = minres(
      (z) => joined(addTo(applied(matrix, z), 1, applied(gradient, z.subarray(count))), applied(divergence, z)),
      (z) => joined(ofVelocities(z.subarray(0, count)), ofPressures(z.subarray(count))),
      joined(force, defect),
      ACCURACY,
    );
    if (solution) return [solution.subarray(0, count), solution.subarray(count)];
    const message = "No values were found that meet this constraint at the start. It may be singular, or nearly so.";
    refuse(message, system.model.fields[pressures.fields[0]].place);
  }
}
