// The container of checkpoints: a line of text, then records. Each record has a checksum, so a file can grow by
// appending, and whatever a crash leaves at its end does no harm. docs/checkpoints.md has the layout.
import { refuse } from "../errors.js";

const NAME = "waverelax checkpoint ";
const VERSION = 1;
export const SIGNATURE = new TextEncoder().encode(`${NAME}${VERSION}\n`);
/** Three words: the lengths of the text and of the arrays, and the checksum of both. */
export const PREFIX_BYTES = 12;

type Floats = Float32Array | Float64Array;

export interface StoredRecord<Header = { kind: string }> {
  readonly header: Header;
  readonly arrays: readonly Floats[];
}

const CRC_TABLE = new Int32Array(256).map((_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = (byte >>> 1) ^ (byte & 1 ? 0xedb88320 : 0);
  return byte;
});

/** The CRC-32 of zip files. `before` is that of the bytes that come before these. */
export function checksum(bytes: Uint8Array, before = 0): number {
  let crc = ~before;
  for (let i = 0; i < bytes.length; i++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ bytes[i]) & 0xff];
  return ~crc >>> 0;
}

export const bytesIn = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

export function concatenate(parts: readonly Uint8Array[]): Uint8Array {
  const all = new Uint8Array(parts.reduce((total, { length }) => total + length, 0));
  parts.reduce((at, part) => (all.set(part, at), at + part.length), 0);
  return all;
}

export function encodeRecord<Header extends { kind: string }>({ header, arrays }: StoredRecord<Header>): Uint8Array {
  const described = arrays.map(({ BYTES_PER_ELEMENT, length }) => [BYTES_PER_ELEMENT, length]);
  const text = new TextEncoder().encode(JSON.stringify({ ...header, arrays: described }));
  const record = concatenate([new Uint8Array(PREFIX_BYTES), text, ...arrays.map(bytesIn)]);
  const words = [text.length, record.length - PREFIX_BYTES - text.length, checksum(record.subarray(PREFIX_BYTES))];
  words.forEach((word, i) => new DataView(record.buffer).setUint32(4 * i, word, true));
  return record;
}

const wordOf = (bytes: Uint8Array, index: number): number =>
  new DataView(bytes.buffer, bytes.byteOffset).getUint32(4 * index, true);

/** From a record's prefix. */
export const recordLength = (prefix: Uint8Array): number =>
  prefix.length < PREFIX_BYTES ? Infinity : PREFIX_BYTES + wordOf(prefix, 0) + wordOf(prefix, 1);

/** Gives nothing for a record that is damaged. */
export function decodeRecord(record: Uint8Array): StoredRecord | undefined {
  if (checksum(record.subarray(PREFIX_BYTES)) !== wordOf(record, 2) || wordOf(record, 0) === 0) return undefined;
  let at = PREFIX_BYTES + wordOf(record, 0);
  const { arrays, ...header } = JSON.parse(new TextDecoder().decode(record.subarray(PREFIX_BYTES, at)));
  return {
    header,
    arrays: (arrays as [number, number][]).map(([size, length]) => {
      // A copy, since an array must be aligned.
      const { buffer } = new Uint8Array(record.subarray(at, (at += size * length)));
      return size === 4 ? new Float32Array(buffer) : new Float64Array(buffer);
    }),
  };
}

export function refuseCheckpoint(message: string): never {
  refuse(message, undefined, "checkpoint");
}

export function checkSignature(start: Uint8Array): void {
  const [, version] = new RegExp(`^${NAME}(\\d+)\n`).exec(new TextDecoder().decode(start.subarray(0, 64))) ?? [];
  if (!version) refuseCheckpoint("This is not a waverelax checkpoint.");
  if (Number(version) !== VERSION)
    refuseCheckpoint(
      `This checkpoint has format version ${version}, and this waverelax reads ${VERSION}. Update waverelax.`,
    );
}

/** The records up to the first that is not whole. */
export function* recordsOf(bytes: Uint8Array): Generator<StoredRecord> {
  checkSignature(bytes);
  for (
    let rest = bytes.subarray(SIGNATURE.length);
    recordLength(rest) <= rest.length;
    rest = rest.subarray(recordLength(rest))
  ) {
    const record = decodeRecord(rest.subarray(0, recordLength(rest)));
    if (!record) return;
    yield record;
  }
}
