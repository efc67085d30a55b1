import { closeSync, fdatasyncSync, fstatSync, ftruncateSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { WaveRelaxError } from "../errors.js";
import { CheckpointReader, levelsRecord, type LevelsHeader } from "../solve/checkpoint.js";
import type { FieldData, PartValues } from "../solve/levels.js";
import { partOf, partRecord } from "../solve/parts/checkpoint.js";
import {
  bytesIn,
  checkSignature,
  concatenate,
  decodeRecord,
  encodeRecord,
  PREFIX_BYTES,
  recordLength,
  SIGNATURE,
} from "../solve/records.js";
import { fileError } from "./files.js";

/** Up to this much stays in memory, so a short solve makes no file. */
const PENDING_BYTES = 2 ** 24;

/** Some levels in the file: each field's values follow those of the one before. */
interface Block {
  readonly first: number;
  readonly offset: number;
  readonly bytesPerField: number;
}

interface PartBlock extends Block {
  readonly t: Float64Array;
}

/**
 * A checkpoint file that grows by appending. It also holds the kept levels until the results are written from it,
 * so memory does not grow with the span.
 */
export class Journal {
  /** Once there is a file. */
  path: string | undefined;
  private descriptor: number | undefined;
  private blocks: Block[] = [];
  /** Per subdomain, the levels that it keeps of its own. */
  private partBlocks: PartBlock[][] = [];
  private pending: Uint8Array[] = [SIGNATURE];
  private written = 0;
  private length = SIGNATURE.length;

  /** `names` are tried in turn. No file that exists is overwritten. */
  constructor(private readonly names: Iterable<string>) {}

  /** Reads a file as far as its last whole state. `state` is the value for the option `resume`. */
  static open(path: string): { journal: Journal; state: Uint8Array } {
    const journal = new Journal([]);
    try {
      [journal.path, journal.descriptor, journal.pending] = [path, openSync(path, "r+"), []];
      return { journal, state: journal.scan(fstatSync(journal.descriptor).size) };
    } catch (error) {
      journal.close();
      throw error instanceof WaveRelaxError
        ? new WaveRelaxError(error.code, error.message, path)
        : fileError("open", path, error);
    }
  }

  addLevels(first: number, fields: readonly FieldData["data"][]): void {
    const record = levelsRecord(first, fields);
    this.note(first, fields, this.length + record.length);
    this.append(record);
    if (this.length - this.written > PENDING_BYTES) this.flush();
  }

  addPartLevels(part: number, levels: PartValues): void {
    const record = partRecord(part, levels);
    this.notePart(part, levels, this.length + record.length);
    this.append(record);
    if (this.length - this.written > PENDING_BYTES) this.flush();
  }

  timesOf(part: number): Float64Array {
    return Float64Array.from((this.partBlocks[part] ?? []).flatMap(({ t }) => [...t]));
  }

  addState(record: Uint8Array): void {
    this.append(record);
  }

  /** Writes all that is pending through to the disk. */
  flush(): void {
    try {
      const descriptor = (this.descriptor ??= this.create());
      // What a crash left, or a pass that was given up.
      ftruncateSync(descriptor, this.written);
      const bytes = concatenate(this.pending);
      for (let at = 0; at < bytes.length;) at += writeSync(descriptor, bytes, at, bytes.length - at, this.written + at);
      [this.written, this.pending] = [this.length, []];
      fdatasyncSync(descriptor);
    } catch (error) {
      throw error instanceof WaveRelaxError ? error : fileError("write", this.path ?? "checkpoint", error);
    }
  }

  clear(): void {
    [this.blocks, this.pending, this.written, this.length] = [[], [SIGNATURE], 0, SIGNATURE.length];
    this.partBlocks = [];
  }

  /** How many levels it holds, from the first on. */
  levelCount(frameBytes: number): number {
    return this.blocks.reduce(
      (count, { first, bytesPerField }) => (first <= count ? first + bytesPerField / frameBytes : count),
      0,
    );
  }

  /** Fills `into` with a field's levels from the index `first`: those of the whole, or of one part. */
  read(field: number, first: number, into: FieldData["data"], frameBytes: number, part?: number): void {
    const blocks = part === undefined ? this.blocks : (this.partBlocks[part] ?? []);
    const bytes = bytesIn(into);
    let [lower, upper] = [0, blocks.length];
    while (upper - lower > 1) {
      const middle = (lower + upper) >> 1;
      [lower, upper] = blocks[middle].first <= first ? [middle, upper] : [lower, middle];
    }
    for (let index = lower, at = 0; at < bytes.length; index++) {
      const { offset, bytesPerField, first: blockFirst } = blocks[index];
      const usable = Math.min(bytesPerField, ((blocks[index + 1]?.first ?? Infinity) - blockFirst) * frameBytes);
      const skipped = (first - blockFirst) * frameBytes + at;
      const piece = bytes.subarray(at, at + usable - skipped);
      this.readAt(offset + field * bytesPerField + skipped, piece);
      at += piece.length;
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  remove(): void {
    this.close();
    if (this.path) rmSync(this.path, { force: true });
    this.path = undefined;
  }

  private scan(size: number): Uint8Array {
    this.written = size;
    const bytesAt = (offset: number, length: number): Uint8Array =>
      this.readAt(offset, new Uint8Array(Math.min(length, size - offset)));
    checkSignature(bytesAt(0, 2 * SIGNATURE.length));
    const reader = new CheckpointReader();
    for (let offset = SIGNATURE.length; ;) {
      const length = recordLength(bytesAt(offset, PREFIX_BYTES));
      const record = offset + length <= size && decodeRecord(bytesAt(offset, length));
      if (!record) break;
      offset += length;
      const own = partOf(record);
      if (reader.take(record)) this.length = offset;
      else if (own) this.notePart(own.part, own, offset);
      else if (record.header.kind === "levels") this.note((record.header as LevelsHeader).first, record.arrays, offset);
    }
    this.written = this.length;
    this.blocks = this.blocks.filter(({ offset }) => offset < this.length);
    this.partBlocks = this.partBlocks.map((blocks) => blocks.filter(({ offset }) => offset < this.length));
    return concatenate([SIGNATURE, encodeRecord(reader.state)]);
  }

  private note(first: number, fields: readonly FieldData["data"][], end: number): void {
    const bytesPerField = fields[0].byteLength;
    while ((this.blocks.at(-1)?.first ?? -1) >= first) this.blocks.pop();
    this.blocks.push({ first, bytesPerField, offset: end - fields.length * bytesPerField });
  }

  private notePart(part: number, { t, values }: PartValues, end: number): void {
    const blocks = (this.partBlocks[part] ??= []);
    const last = blocks.at(-1);
    const first = last ? last.first + last.t.length : 0;
    if (t.length > 0) blocks.push({ first, t, bytesPerField: values.byteLength, offset: end - values.byteLength });
  }

  private append(record: Uint8Array): void {
    this.pending.push(record);
    this.length += record.length;
  }

  private readAt(offset: number, into: Uint8Array): Uint8Array {
    if (offset >= this.written && into.length > 0) {
      if (this.pending.length > 1) this.pending = [concatenate(this.pending)];
      into.set(this.pending[0].subarray(offset - this.written, offset - this.written + into.length));
      return into;
    }
    for (let at = 0; at < into.length;) {
      const count = readSync(this.descriptor as number, into, at, into.length - at, offset + at);
      if (count === 0) throw new WaveRelaxError("file", "This file was cut short while it was in use.", this.path);
      at += count;
    }
    return into;
  }

  private create(): number {
    let failure: unknown;
    for (const name of this.names) {
      try {
        const descriptor = openSync(name, "wx+");
        this.path = name;
        return descriptor;
      } catch (error) {
        failure = fileError("write", name, error);
      }
    }
    throw failure;
  }
}
