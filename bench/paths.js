import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

export const cachePath = (...parts) => join(root, ".cache", ...parts);
export const sharedPath = (...parts) => resolve(process.env.CYTOSOL_SHARED ?? join(root, "../shared"), ...parts);
