// The part of a playground link after "#": `v1=`, then JSON, compressed in the zlib format, in base64url.
// People keep these links, so a change of the format takes a new version, and the old ones must still open.
import { refuseUnsupported, WaveRelaxError } from "../errors.js";
import { isRecord } from "../problem/rules.js";

export interface Shared {
  /** The problem as it was typed, comments included. */
  readonly text: string;
  /** Attributes of `<wave-relax>`. Whoever applies them must pick the names that they know. */
  readonly attributes: Record<string, string>;
  /** Data files, by the names under which the problem reads them. */
  readonly files: ReadonlyMap<string, Uint8Array>;
}

const VERSION = 1;
/** Browsers take longer addresses, but mail and chat programs do not. */
const MOST_CHARACTERS = 100_000;
const MOST_BYTES = 1_000_000;
/** Compressed data grows a thousandfold at most, so pieces this small keep a bomb from going off. */
const PIECE_BYTES = 256;

function toBase64(bytes: Uint8Array): string {
  const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return text.replaceAll("+", "-").replaceAll("/", "_").replace(/=+$/, "");
}

function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
}

const tooLarge = (subject: string, advice: string): WaveRelaxError =>
  new WaveRelaxError(
    "too-large",
    `${subject}. A link holds up to ${MOST_BYTES / 1e6} MB, in up to ${MOST_CHARACTERS.toLocaleString("en")} characters. ${advice}`,
  );

export async function encodeLink({ text, attributes, files }: Shared): Promise<string> {
  const refusal = tooLarge("This problem is too large for a link", "Download it, and send the file.");
  if ([...files.values()].reduce((total, bytes) => total + bytes.length, text.length) > MOST_BYTES) throw refusal;
  const encodedFiles = Object.fromEntries([...files].map(([name, bytes]) => [name, toBase64(bytes)]));
  const json = new Blob([JSON.stringify({ text, attributes, files: encodedFiles })]);
  const compressed = await new Response(json.stream().pipeThrough(new CompressionStream("deflate"))).arrayBuffer();
  const link = `v${VERSION}=${toBase64(new Uint8Array(compressed))}`;
  if (json.size > MOST_BYTES || link.length > MOST_CHARACTERS) throw refusal;
  return link;
}

export async function decodeLink(link: string): Promise<Shared> {
  const refusal = tooLarge("This link is too large to open", "Ask for the problem as a file.");
  if (link.length > MOST_CHARACTERS) throw refusal;
  // A link that ends a sentence often takes the full stop along.
  const [, version, payload] = /^v(\d{1,9})=([\w-]+)[.,;:!?)]{0,3}$/.exec(link) ?? [];
  if (Number(version) > VERSION) {
    const message = `This link has version ${version} of the format, and this page reads up to ${VERSION}. Open it in a newer playground.`;
    refuseUnsupported(message);
  }
  try {
    if (Number(version) !== VERSION) throw new Error("Not a link");
    const { text, attributes = {}, files = {} } = JSON.parse(await inflate(fromBase64(payload), refusal));
    if (typeof text !== "string" || !isTexts(attributes) || !isTexts(files)) throw new Error("Not a problem");
    return { text, attributes, files: new Map(Object.entries(files).map(([name, data]) => [name, fromBase64(data)])) };
  } catch (error) {
    if (error === refusal) throw error;
    throw new WaveRelaxError("file", "This link is damaged. It may have been cut short: ask for it again, whole.");
  }
}

const isTexts = (value: unknown): value is Record<string, string> =>
  isRecord(value) && Object.values(value).every((entry) => typeof entry === "string");

async function inflate(bytes: Uint8Array<ArrayBuffer>, refusal: Error): Promise<string> {
  let at = 0;
  const pieces = new ReadableStream<BufferSource>({
    pull: (source) => (at < bytes.length ? source.enqueue(bytes.subarray(at, (at += PIECE_BYTES))) : source.close()),
  });
  const reader = pieces.pipeThrough(new DecompressionStream("deflate")).getReader();
  const parts: BlobPart[] = [];
  for (let size = 0, part = await reader.read(); !part.done; part = await reader.read()) {
    if ((size += part.value.length) > MOST_BYTES) {
      await reader.cancel();
      throw refusal;
    }
    parts.push(part.value);
  }
  return new Blob(parts).text();
}
