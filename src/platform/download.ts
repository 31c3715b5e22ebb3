import { CytosolError } from "../data/errors.ts";
import { writeAtomically } from "./files.ts";
import { runtime } from "./runtime.ts";

/** The browser reads the blob some time after the click. */
const KEEP_MILLISECONDS = 60_000;

/** Writes a file where there is a disk. On a web page it starts a download, named by the path's last part. */
export async function saveFile(path: string, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
  if (runtime !== "browser") return writeAtomically(path, async (writeAt) => writeAt(bytes, 0));
  if (!globalThis.document)
    throw new CytosolError("IO", `A worker cannot save ${path}. Send what toPng() or toSvg() returns to the page.`);
  const href = URL.createObjectURL(new Blob([bytes]));
  Object.assign(document.createElement("a"), { href, download: path.split(/[\\/]/).at(-1) }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MILLISECONDS);
}
