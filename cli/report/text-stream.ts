import { pipeline, Readable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { createGunzip } from "node:zlib";
import { encodingOf } from "../../functions/reaper/index.js";

const WIDE_NEWLINE = Buffer.from("\n", "utf16le");

/** The text of a file of any size, as editors, PowerShell and an export to S3 save it: UTF-8 or UTF-16, perhaps gzipped. */
export async function* textOf(source: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const { head, bytes } = await withFirstBytes(source);
  if (head[0] === 0x1f && head[1] === 0x8b) {
    // An error also ends the last stream, whose reader then throws it.
    yield* textOf(pipeline(Readable.from(bytes), createGunzip(), () => {}));
    return;
  }
  const encoding = encodingOf(head);
  if (encoding === "utf-16be") {
    const decoder = new TextDecoder(encoding);
    for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
  } else yield* mixedText(bytes, encoding === "utf-16le");
}

/** PowerShell's `>>` appends UTF-16 to any file, and other tools append UTF-8, so each line may be either. */
async function* mixedText(bytes: AsyncIterable<Buffer>, startsWide: boolean): AsyncGenerator<string> {
  const [narrow, wide] = [new StringDecoder("utf8"), new StringDecoder("utf16le")];
  let isWide = startsWide;
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of bytes) {
    rest = Buffer.concat([rest, chunk]);
    let text = "";
    for (;;) {
      const change = isWide ? endOfWideLine(rest) : startOfWide(rest);
      // The last bytes may be the first of a change.
      const taken = change ?? Math.max(0, rest.length - (isWide ? rest.length % 2 : 3));
      text += (isWide ? wide : narrow).write(rest.subarray(0, taken));
      rest = rest.subarray(taken);
      if (change === undefined) break;
      isWide = !isWide;
    }
    yield text;
  }
  yield (isWide ? wide : narrow).end(rest);
}

/** It takes two characters in a row, since a crash or a rotation can leave zeros in UTF-8. */
function startOfWide(bytes: Buffer): number | undefined {
  const isWideAt = (at: number): boolean => encodingOf(bytes.subarray(at, at + 2)) === "utf-16le";
  for (let zero = bytes.indexOf(0, 1); zero >= 0; zero = bytes.indexOf(0, zero + 1))
    if (bytes[zero - 1] && isWideAt(zero + 1)) return zero - 1;
  return undefined;
}

function endOfWideLine(bytes: Buffer): number | undefined {
  for (let at = bytes.indexOf(WIDE_NEWLINE); at >= 0; at = bytes.indexOf(WIDE_NEWLINE, at + 1))
    if (at % 2 === 0) return at + 2;
  return undefined;
}

async function withFirstBytes(source: AsyncIterable<Buffer>): Promise<{ head: Buffer; bytes: AsyncIterable<Buffer> }> {
  const chunks = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < 2) {
    const { done, value } = await chunks.next();
    if (done) break;
    head = Buffer.concat([head, value]);
  }
  async function* bytes(): AsyncGenerator<Buffer> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  return { head, bytes: bytes() };
}
