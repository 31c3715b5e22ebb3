import { encodeBase64 } from "../../platform/runtime.ts";
import type { Packed } from "../page/payload.ts";

/** The runtime's own zlib does the work, on another thread where it can. */
export async function pack(content: string | ArrayBufferView<ArrayBuffer>): Promise<Packed> {
  const stream = new Blob([content]).stream().pipeThrough(new CompressionStream("deflate"));
  return encodeBase64(new Uint8Array(await new Response(stream).arrayBuffer()));
}
