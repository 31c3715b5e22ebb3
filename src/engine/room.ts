// Refuses work that cannot fit before it starts, since the system would end the process without a word.
import { CytosolError } from "../data/errors.ts";
import { formatBytes } from "../data/format.ts";
import { memoryLimit } from "../platform/resources.ts";
import { WORKSPACE_BYTES } from "./workspace.ts";

export interface Need {
  /** Opens the message: "Reading x.h5". */
  work: string;
  /** In all. An estimate should err low. */
  bytes: number;
  /** The part of that which one step has in the workspace. */
  workspaceBytes?: number;
  /** A way to need less, without its full stop. */
  remedy: string;
}

export async function requireRoom({ work, bytes, workspaceBytes = 0, remedy }: Need): Promise<void> {
  if (workspaceBytes > WORKSPACE_BYTES) {
    throw new CytosolError(
      "OUT_OF_MEMORY",
      `${work} needs about ${formatBytes(workspaceBytes)} of working memory in one step, and WebAssembly allows 4 GiB. ${remedy}.`,
    );
  }
  const limit = await memoryLimit();
  if (bytes <= limit) return;
  throw new CytosolError(
    "OUT_OF_MEMORY",
    `${work} needs at least ${formatBytes(bytes)} of memory, and this process can have ${formatBytes(limit)}. ${remedy}, ` +
      "or use a machine or job with more. To count on swap, set CYTOSOL_MEMORY_GIB to a higher limit.",
  );
}
