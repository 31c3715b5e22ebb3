// Cuts a stream of text into pieces of whole lines, for kernels to parse.
import { formatBytes } from "../data/format.ts";
import { damaged } from "./problems.ts";

export const NEWLINE = 10;

/**
 * Each piece ends with a newline, and is valid until the next is asked for. Pieces have up to `pieceBytes`, which is
 * doubled for a longer line until it reaches `maxLineBytes`.
 */
export async function* linePieces(
  fileName: string,
  content: AsyncIterable<Uint8Array>,
  { pieceBytes, maxLineBytes = pieceBytes }: { pieceBytes: number; maxLineBytes?: number },
): AsyncGenerator<Uint8Array> {
  let text = new Uint8Array(pieceBytes);
  let used = 0;
  for await (let piece of content) {
    while (used + piece.length >= text.length) {
      text.set(piece.subarray(0, text.length - used), used);
      piece = piece.subarray(text.length - used);
      const end = text.lastIndexOf(NEWLINE) + 1;
      used = text.length - end;
      if (end > 0) {
        yield text.subarray(0, end);
        text.copyWithin(0, end);
      } else {
        if (used >= maxLineBytes) throw damaged(fileName, `it has a line of more than ${formatBytes(maxLineBytes)}`);
        const longer = new Uint8Array(2 * used);
        longer.set(text);
        text = longer;
      }
    }
    text.set(piece, used);
    used += piece.length;
  }
  text[used] = NEWLINE;
  yield text.subarray(0, used + 1);
}
