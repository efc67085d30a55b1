import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { checkFileSize, type SizeLimit } from "../io/text.js";

/** Reads a file, unless it is too large. A pipe has no size beforehand, so it is counted as it comes. */
export async function readLimited(path: string, limit: SizeLimit): Promise<Uint8Array> {
  checkFileSize((await stat(path)).size, limit, path);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 }) as AsyncIterable<Buffer>) {
    checkFileSize((size += chunk.length), limit, path);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
