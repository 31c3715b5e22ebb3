import type { NumberArray } from "../../data/arrays.ts";
import type { Span } from "../../engine/workspace.ts";

export type PageFiller = <Elements extends NumberArray>(span: Span<Elements>) => Elements;

/** Copies arrays out of the workspace, one after another into pages. `pageBytes` is told how much has been copied. */
export function pageFiller(pageBytes: (copied: number) => number): PageFiller {
  let page = new ArrayBuffer(0);
  let used = 0;
  let copied = 0;
  return (span) => {
    const bytes = Math.ceil((span.length * span.type.BYTES_PER_ELEMENT) / 8) * 8;
    if (used + bytes > page.byteLength) [page, used] = [new ArrayBuffer(Math.max(bytes, pageBytes(copied))), 0];
    const copy = new span.type(page, used, span.length);
    copy.set(span.view());
    used += bytes;
    copied += bytes;
    return copy;
  };
}
