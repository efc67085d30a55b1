// Zip archives without compression, piece by piece. fflate writes none above 4 GiB, which a long run's result passes.
import { checksum, concatenate } from "../solve/records.js";

export interface ZipEntry {
  readonly name: string;
  /** Called twice, since the size and the checksum come before the content. */
  pieces(): Iterable<Uint8Array>;
}

/** In a field of four bytes: the value is in the Zip64 extension. */
const ELSEWHERE = 0xffffffff;
const VERSION = 45;
const UTF8_NAMES = 0x800;
const FIRST_OF_1980 = 0x21;

/** Little-endian integers, each given as `[bytes, value]`. */
function pack(...numbers: [number, number][]): Uint8Array {
  return Uint8Array.from(
    numbers.flatMap(([bytes, value]) => Array.from({ length: bytes }, (_, i) => Math.floor(value / 256 ** i) % 256)),
  );
}

/** Sizes and offsets from `large` on use Zip64. */
export function* zipPieces(entries: readonly ZipEntry[], large = ELSEWHERE): Generator<Uint8Array> {
  const directory: Uint8Array[] = [];
  let offset = 0;
  for (const entry of entries) {
    const name = new TextEncoder().encode(entry.name);
    let [size, crc] = [0, 0];
    for (const piece of entry.pieces()) [size, crc] = [size + piece.length, checksum(piece, crc)];
    const isLarge = size >= large || offset >= large;
    const short = (value: number): [number, number] => [4, isLarge ? ELSEWHERE : value];
    const extension = (...values: number[]): Uint8Array =>
      isLarge ? pack([2, 1], [2, 8 * values.length], ...values.map((value): [number, number] => [8, value])) : pack();
    const description = ({ length }: Uint8Array): Uint8Array =>
      pack(
        [2, VERSION],
        [2, UTF8_NAMES],
        [4, 0],
        [2, FIRST_OF_1980],
        [4, crc],
        short(size),
        short(size),
        [2, name.length],
        [2, length],
      );
    const [local, central] = [extension(size, size), extension(size, size, offset)];
    const header = concatenate([pack([4, 0x04034b50]), description(local), name, local]);
    yield header;
    yield* entry.pieces();
    directory.push(
      pack([4, 0x02014b50], [2, VERSION]),
      description(central),
      pack([10, 0], short(offset)),
      name,
      central,
    );
    offset += header.length + size;
  }
  const listing = concatenate(directory);
  const [count, size] = [entries.length, listing.length];
  yield listing;
  if (offset >= large) {
    yield pack(
      [4, 0x06064b50],
      [8, 44],
      [2, VERSION],
      [2, VERSION],
      [8, 0],
      [8, count],
      [8, count],
      [8, size],
      [8, offset],
    );
    yield pack([4, 0x07064b50], [4, 0], [8, offset + size], [4, 1]);
  }
  yield pack(
    [4, 0x06054b50],
    [4, 0],
    [2, count],
    [2, count],
    [4, size],
    [4, offset >= large ? ELSEWHERE : offset],
    [2, 0],
  );
}
