import { pipeline, Readable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { createGunzip } from "node:zlib";

/** The text of a file of any size, as editors, PowerShell and an export to S3 save it: UTF-8 or UTF-16, perhaps gzipped. */
export async function* textOf(source: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const { first, second, bytes } = await withFirstBytes(source);
  if (first === 0x1f && second === 0x8b) {
    // An error also ends the last stream, whose reader then throws it.
    yield* textOf(pipeline(Readable.from(bytes), createGunzip(), () => {}));
    return;
  }
  // Without a mark, the zero half of the first ASCII character shows the byte order.
  const isLittle = (first === 0xff && second === 0xfe) || (first && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second);
  const wide = isLittle || isBig ? new TextDecoder(isLittle ? "utf-16le" : "utf-16be") : undefined;
  const utf8 = new StringDecoder();
  for await (const chunk of bytes) yield wide ? wide.decode(chunk, { stream: true }) : utf8.write(chunk);
}

async function withFirstBytes(
  source: AsyncIterable<Buffer>,
): Promise<{ first: number | undefined; second: number | undefined; bytes: AsyncIterable<Buffer> }> {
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
  return { first: head[0], second: head[1], bytes: bytes() };
}
