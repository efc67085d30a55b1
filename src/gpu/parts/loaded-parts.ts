import { EXCHANGE_SHADER } from "../../../shaders/parts/exchange.js";
import { PART_FRAMES_SHADER } from "../../../shaders/parts/frames.js";
import { MATRICES, type SweepShape } from "../../../shaders/parts/row.js";
import { sweepShader } from "../../../shaders/parts/sweep.js";
import type { Shader } from "../../../shaders/template.js";
import { isHere, nodesOf, type Offset } from "../../expression/tree.js";
import { along } from "../../space/grid.js";
import { weightsOf, type Piece } from "../../space/parts/piece.js";
import { formOf } from "../../space/parts/pieces.js";
import { Arena } from "../arena.js";
import type { Gpu } from "../gpu.js";

/** On a software adapter, a barrier costs as much as there are threads. */
const THREADS = { software: 8, hardware: 128 };

const distinct = (offsets: readonly Offset[]): Offset[] => [
  ...new Map(offsets.map((offset) => [`${offset}`, offset])).values(),
];

function shapeOf(pieces: readonly Piece[], threads: number): SweepShape {
  const [mass, damping, stencil] = MATRICES.map((name) =>
    distinct(pieces.flatMap((piece) => piece[name].map(({ offset }) => offset))),
  );
  const forms = [...new Map(pieces.map((piece) => [formOf(piece), piece.trees])).values()];
  const read = nodesOf(...forms.flatMap(({ mixed }) => mixed)).flatMap((leaf) =>
    leaf.kind === "sample" ? [leaf.offset] : [],
  );
  const neighbours = [along(0, -1), along(0, 1), ...mass, ...damping, ...stencil, ...read];
  return {
    ...{ mass, damping, stencil, forms, threads },
    neighbours: distinct(neighbours).filter((offset) => !isHere(offset)),
    isExplicit: [...mass, ...damping].every(isHere) && pieces.every(({ part }) => part.scheme === "leapfrog"),
    isLinear: pieces.every(({ isLinear }) => isLinear),
    isStrip: pieces[0].system.model.axes.length > 1,
    choosesSteps: pieces.some(({ part }) => part.model.time.adaptive),
  };
}

/** The kernels and the tables by node, for one set of parameter values. */
export class LoadedParts {
  readonly shape: SweepShape;
  readonly sweep: Shader;
  readonly tables: GPUBuffer;
  /** Per piece, where its tables begin, and which of the shape's forms it has. */
  readonly places = new Map<Piece, { tables: number; form: number }>();
  private readonly arena: Arena;

  constructor(
    readonly gpu: Gpu,
    readonly pieces: readonly Piece[],
  ) {
    const shape = (this.shape = shapeOf(pieces, THREADS[gpu.adapter.software ? "software" : "hardware"]));
    const forms = [...new Set(pieces.map(formOf))];
    const columns: { start: number; values?: Float64Array }[] = [];
    let length = 0;
    for (const piece of pieces) {
      this.places.set(piece, { tables: length, form: forms.indexOf(formOf(piece)) });
      const given = new Float64Array(piece.count).fill(-1);
      piece.givenNodes.forEach((node, index) => (given[node] = index));
      const matrices = MATRICES.flatMap((name) => shape[name].map((offset) => weightsOf(piece[name], offset)));
      const ofTrees = [...piece.trees.ofSpace.values()].map((tree) => piece.tabulate(tree));
      for (const values of [given, piece.weights, ...matrices, ...ofTrees]) {
        columns.push({ start: length, values });
        length += piece.count;
      }
    }
    const floats = new Float32Array(length);
    for (const { start, values = [] } of columns) floats.set(values, start);
    this.arena = new Arena(gpu);
    this.sweep = sweepShader(shape);
    this.tables = gpu.guard(() => {
      for (const shader of [this.sweep, EXCHANGE_SHADER, PART_FRAMES_SHADER]) gpu.kernel(shader);
      return this.arena.upload("tables of the parts", floats);
    });
  }

  dispose(): void {
    this.arena.dispose();
  }
}
