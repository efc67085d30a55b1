import { Gunzip } from "fflate";
import { WaveRelaxError } from "../errors.js";
import { checksum, concatenate } from "../solve/records.js";
import { checkFileSize, type SizeLimit } from "./text.js";

/** A byte inflates to about a thousand at most, so no piece takes the total far past the limit. */
const PIECE = 16_384;

export const isGzip = (bytes: Uint8Array): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

export function gunzipped(bytes: Uint8Array, limit: SizeLimit, name: string): Uint8Array {
  const damaged = new WaveRelaxError("file", "The gzip file is damaged or cut short. Save or copy it again.", name);
  const pieces: Uint8Array[] = [];
  let [size, crc] = [0, 0];
  // fflate does not compare the checksum that ends each member.
  const endMember = (end: number): void => {
    if (end < 18 || new DataView(bytes.buffer, bytes.byteOffset).getUint32(end - 8, true) !== crc >>> 0) throw damaged;
    crc = 0;
  };
  const stream = new Gunzip((piece) => {
    checkFileSize((size += piece.length), limit, name);
    crc = checksum(piece, crc);
    pieces.push(piece);
  });
  stream.onmember = endMember;
  try {
    for (let at = 0; at < bytes.length; at += PIECE)
      stream.push(bytes.subarray(at, at + PIECE), at + PIECE >= bytes.length);
  } catch (error) {
    throw error instanceof WaveRelaxError ? error : damaged;
  }
  endMember(bytes.length);
  return concatenate(pieces);
}
