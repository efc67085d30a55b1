import { BLOCKS_SHADER, NO_MEMBER } from "../../../shaders/blocks.js";
import { BLOCK_FLOATS } from "../../../shaders/layout.js";
import { WORKGROUP_SIZE } from "../../../shaders/common.js";
import { refuseUnsupported } from "../../errors.js";
import { IN_TIME, nodesOf, WITH_FIELD } from "../../expression/tree.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import type { Matrix } from "../../problem/matrix.js";
import type { Partition } from "../../space/graph.js";
import { forEachEntry, invert, linearise, type Linearised } from "../../space/linearised.js";
import { rateTrees } from "../../space/rates.js";
import type { System } from "../../space/system.js";
import type { TimeWindow } from "../../time/schedule.js";
import type { BlockGroup, BlockSolver } from "./splitting.js";

/**
 * Solves for the corrections of blocks of nodes that a matrix couples. A block's Jacobian is that at the start,
 * for the middle step of the window. For linear equations with steady coefficients and even steps that is exact.
 */
export class DenseBlocks implements BlockSolver {
  private readonly size: number;
  private readonly width: number;
  private readonly buffers: Record<"members" | "matrices", GPUBuffer>;
  private readonly followsTime: boolean;
  private loaded = "";

  constructor(
    private readonly finest: Level,
    private readonly system: System,
    private readonly blocks: Partition,
    private linearised: Linearised,
  ) {
    const { model, mesh, equations } = system;
    const fields = model.fields.length;
    const refuse = (message: string): never => refuseUnsupported(message, "solver.method.blocks");
    this.size = fields * blocks.members.reduce((most, { length }) => Math.max(most, length), 0);
    this.width = this.size * (model.time.order + 1);
    if (model.time.period === "known") refuse('Blocks have no periodic closure. Use "point".');
    if (this.width > BLOCK_FLOATS) {
      const most = Math.floor(BLOCK_FLOATS / (model.time.order + 1) / fields);
      refuse(
        `With these fields and this formula a block has at most ${most} nodes. Give "blocks": { "size": ${most} } or less.`,
      );
    }
    const members = new Uint32Array(blocks.members.length * this.size).map((_, i) => {
      const [node, field] = [
        blocks.members[Math.floor(i / this.size)][Math.floor((i % this.size) / fields)],
        i % fields,
      ];
      return mesh.free[field][node] ? node : NO_MEMBER;
    });
    const bytes = 4 * members.length * this.width;
    if (bytes > finest.arena.gpu.largestBuffer)
      refuse('So many blocks of this size do not fit the device. Give a smaller "size".');
    this.buffers = {
      members: finest.arena.upload("members of blocks", members),
      matrices: finest.arena.storage("inverted blocks", bytes),
    };
    this.followsTime = nodesOf(...equations.map(({ rest }) => rest)).some(
      ({ varies }) => varies & IN_TIME && varies & WITH_FIELD,
    );
  }

  prepare(window: TimeWindow): void {
    const middle = (window.steps + 1) >> 1;
    const [differences, rates] = [window.weightsOf(middle), window.rateWeights];
    const t = this.followsTime ? window.timeOf(middle) : undefined;
    const key = JSON.stringify([differences.map(Math.fround), rates, t]);
    if (key === this.loaded) return;
    this.loaded = key;
    if (t !== undefined) this.linearised = linearise(this.system, rateTrees(this.system), t);
    const { size, width } = this;
    const floats = new Float32Array(this.blocks.members.length * size * width);
    const [inverse, column] = [new Float64Array(size * size), new Float64Array(size * size)];
    for (let block = 0; block < this.blocks.members.length; block++) {
      // Both are kept transposed, as the kernel reads them.
      inverse.fill(0);
      this.forEachIn(block, differences[0], -rates[0], (i, j, weight) => (inverse[j * size + i] += weight));
      for (let i = 0; i < size; i++) if (!this.isUnknown(block, i)) inverse[i * size + i] = 1;
      floats.set(invert(inverse, size), block * size * width);
      for (let lag = 1; lag * size < width; lag++) {
        column.fill(0);
        const inertia = (differences[lag - 1] ?? 0) - (differences[lag] ?? 0);
        this.forEachIn(block, inertia, rates[lag] ?? 0, (i, j, weight) => {
          for (let k = 0; weight !== 0 && k < size; k++) column[j * size + k] += weight * inverse[i * size + k];
        });
        floats.set(column, (block * width + lag * size) * size);
      }
    }
    this.finest.arena.gpu.write(this.buffers.matrices, floats);
  }

  solve(level: Level, { starts, nodes }: BlockGroup): Dispatch[] {
    const { size, width, buffers } = this;
    const { fields, time } = this.system.model;
    const perWorkgroup = Math.max(1, Math.floor(WORKGROUP_SIZE / size));
    const stepping = level.dispatch(
      { ...BLOCKS_SHADER, nodesPerWorkgroup: perWorkgroup },
      {
        nodes: starts,
        waveforms: { result: level.scratch },
        buffers,
        option: perWorkgroup,
        numbers: [size, fields.length, time.order],
      },
    );
    return [level.residual("waveform", undefined, nodes), { ...stepping, threads: (nodes.count * width) / 16 }];
  }

  private isUnknown(block: number, row: number): boolean {
    const { free } = this.system.mesh;
    return free[row % free.length][this.blocks.members[block][Math.floor(row / free.length)]] === 1;
  }

  /** Visits the entries of a multiple of the mass plus a multiple of the Jacobian, within a block. */
  private forEachIn(
    block: number,
    ofMass: number,
    ofJacobian: number,
    visit: (row: number, column: number, weight: number) => void,
  ): void {
    const { masses, jacobian } = this.linearised;
    const { members, owners, places } = this.blocks;
    const within = (matrix: Matrix, factor: number, f: number, g: number): void =>
      members[block].forEach((node, place) =>
        forEachEntry(matrix, node, (other, weight) => {
          if (owners[other] === block)
            visit(place * masses.length + f, places[other] * masses.length + g, factor * weight);
        }),
      );
    masses.forEach((mass, f) => within(mass, this.system.model.fields[f].isAlgebraic ? 0 : ofMass, f, f));
    jacobian.forEach((row, f) => row.forEach((part, g) => part && within(part.matrix, ofJacobian, f, g)));
  }
}
