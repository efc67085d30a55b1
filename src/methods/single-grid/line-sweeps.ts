import { chunksFor, LEVELS_PER_CHUNK } from "../../../shaders/layout.js";
import { hasSteadyRows, lineShader, rowBytes, rowsShader, type LineShape } from "../../../shaders/lines.js";
import { MOST_LINE_FIELDS } from "../../../shaders/point-terms.js";
import { refuseUnsupported } from "../../errors.js";
import type { Dispatch } from "../../gpu/gpu.js";
import type { Level } from "../../gpu/level.js";
import type { Blocks } from "../../space/blocks.js";
import type { BlockGroup, BlockSolver } from "./splitting.js";

/** Solves for the corrections of whole lines, and leaves them in the scratch waveform. */
export class LineSweeps implements BlockSolver {
  readonly longestWindow: number | undefined;
  private readonly buffers: Record<string, GPUBuffer>;

  constructor(
    private readonly finest: Level,
    private readonly blocks: Blocks,
    private readonly shape: LineShape,
    mostSteps: number,
    mayShorten = false,
  ) {
    const {
      arena,
      mesh,
      operator: { operator },
    } = finest;
    const fields = operator.rates.length;
    const refuse = (message: string): never =>
      refuseUnsupported(`${message} Use "blocks": "point", or "multigrid".`, "solver.method");
    if (fields > MOST_LINE_FIELDS) refuse(`Lines take at most ${MOST_LINE_FIELDS} fields.`);
    if (operator.formula.closes) refuse("Lines have no periodic closure.");
    const lengths = new Uint32Array(mesh.grid.count);
    for (const nodes of blocks.members) lengths[nodes[0]] = nodes.length;
    const wanted = hasSteadyRows(operator, shape) ? 1 : chunksFor(mostSteps) * LEVELS_PER_CHUNK;
    const perLevel = mesh.grid.count * rowBytes(operator);
    const fitting = Math.floor(arena.gpu.largestBuffer / perLevel / LEVELS_PER_CHUNK) * LEVELS_PER_CHUNK;
    if (wanted * perLevel > arena.gpu.largestBuffer) {
      if (!mayShorten || fitting === 0)
        refuse(
          `These lines' coefficients change with time, and fit the device only for a "window" of up to ${fitting}.`,
        );
      this.longestWindow = fitting;
    }
    const bytes = (this.longestWindow ?? wanted) * perLevel;
    this.buffers = {
      lengths: arena.upload("lengths of lines", lengths),
      rows: arena.storage("rows of lines", bytes),
      factors: arena.storage("factors of lines", mesh.grid.count * rowBytes(operator)),
    };
  }

  /** Each of `groups` lists blocks. */
  upload(groups: readonly (readonly number[])[]): BlockGroup[] {
    const { arena, mesh } = this.finest;
    const { members } = this.blocks;
    const starts = arena.nodeSets(
      mesh.grid,
      groups.map((group) => Uint32Array.from(group, (block) => members[block][0])),
    );
    const nodes = arena.nodeSets(
      mesh.grid,
      groups.map((group) => Uint32Array.from(group.flatMap((block) => members[block]))),
    );
    return groups.map((_, i) => ({ starts: starts[i], nodes: nodes[i] }));
  }

  solve(level: Level, { starts, nodes }: BlockGroup, diagonalScale = 1): Dispatch[] {
    const { buffers, shape } = this;
    const key = JSON.stringify(shape);
    const mayWrap = level.mesh.grid.axes[shape.axis].periodic;
    const rows = level.operator.shader(`rows ${key}`, (operator) => rowsShader(operator, shape));
    const lines = level.operator.shader(`lines ${key}`, (operator) => lineShader(operator, shape, mayWrap));
    const stepping = level.dispatch(lines, { nodes: starts, waveforms: { result: level.scratch }, buffers });
    // A thread's work is that of its whole line.
    return [
      level.dispatch(rows, { nodes, buffers, numbers: [0, 0, 0, diagonalScale] }),
      { ...stepping, threads: 8 * nodes.count },
    ];
  }
}
