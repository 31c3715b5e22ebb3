import { transform } from "../../platform/compress.ts";
import { encodeBase64 } from "../../platform/runtime.ts";
import type { Packed } from "../page/payload.ts";

/** The runtime's own zlib does the work, on another thread where it can. */
export async function pack(content: string | ArrayBufferView<ArrayBuffer>): Promise<Packed> {
  return encodeBase64(await transform(content, new CompressionStream("deflate")));
}
