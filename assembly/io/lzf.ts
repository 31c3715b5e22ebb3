// LZF, as h5py's filter stores it. A control byte below 32 is followed by that many literals and one more. Otherwise its
// top three bits are a match's length less 2 (7: add the next byte), and its low five with a further byte are the
// distance less 1.
import { U8s } from "../span";

/** True if `input` gives exactly `outputBytes` bytes. It may read and write 32 bytes too many. @kernel */
export function decompressLzf(input: U8s, inputBytes: i32, output: U8s, outputBytes: i32): bool {
  let from = 0;
  let to = 0;
  while (from < inputBytes) {
    const control = i32(input[from++]);
    if (control < 32) {
      if (from + control >= inputBytes || to + control >= outputBytes) return false;
      output.setVector(to, input.vector(from));
      output.setVector(to + 16, input.vector(from + 16));
      from += control + 1;
      to += control + 1;
      continue;
    }
    let length = (control >> 5) + 2;
    if (length === 9) length += i32(input[from++]);
    const distance = ((control & 31) << 8) + i32(input[from++]) + 1;
    if (from > inputBytes || distance > to || to + length > outputBytes) return false;
    const end = to + length;
    if (distance >= 16) for (; to < end; to += 16) output.setVector(to, output.vector(to - distance));
    else for (; to < end; to++) output[to] = output[to - distance];
    to = end;
  }
  return to === outputBytes;
}
