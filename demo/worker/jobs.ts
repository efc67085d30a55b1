// The playground's solves that nobody watches. They run in a Web Worker.
import { solve, type Problem, type Report } from "../../src/index.js";
import { toCsv, toNpz, toPng } from "../../src/io/index.js";
import { measurements, predictions } from "../factors/sweep.js";
import { study } from "../iterations/study.js";

export interface Context<Update = number> {
  readonly device: GPUDevice;
  readonly signal: AbortSignal;
  /** By default the finished fraction. */
  update(news: Update): void;
}

const THUMBNAIL_SIDE = 240;

const solveFor = (problem: Problem, { device, signal, update }: Context): ReturnType<typeof solve> =>
  solve(problem, { device, signal, onProgress: ({ fraction }) => update(fraction) });

const blobOf = (bytes: Uint8Array): Blob => new Blob([bytes as Uint8Array<ArrayBuffer>]);

export const JOBS = {
  study,
  predictions,
  measurements,

  async file(
    { problem, format, field }: { problem: Problem; format: "npz" | "csv" | "png"; field?: string },
    context: Context,
  ): Promise<Blob> {
    const solution = await solveFor(problem, context);
    return blobOf(format === "png" ? toPng(solution, field) : { npz: toNpz, csv: toCsv }[format](solution));
  },

  async estimate(problem: Problem, context: Context): Promise<{ report: Report; ranges: Record<string, number> }> {
    const solution = await solveFor({ ...problem, solver: { ...problem.solver, estimateError: true } }, context);
    const ranges = solution.fields.map((name) => {
      let [least, most] = [Infinity, -Infinity];
      for (const value of solution.field(name).data) {
        if (value < least) least = value;
        if (value > most) most = value;
      }
      return [name, most - least];
    });
    return { report: solution.report, ranges: Object.fromEntries(ranges) };
  },

  async thumbnail(problem: Problem, context: Context): Promise<Blob> {
    const picture = await createImageBitmap(blobOf(toPng(await solveFor(problem, context))));
    const scale = THUMBNAIL_SIDE / Math.max(picture.width, picture.height);
    const canvas = new OffscreenCanvas(Math.ceil(scale * picture.width), Math.ceil(scale * picture.height));
    canvas.getContext("2d")?.drawImage(picture, 0, 0, canvas.width, canvas.height);
    return canvas.convertToBlob({ type: "image/webp", quality: 0.85 });
  },
};
