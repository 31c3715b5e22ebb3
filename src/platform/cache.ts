// Where downloads are kept: a folder in Node and Deno, and the Cache API in a browser.
import { makeFolder, writeAtomically } from "./files.ts";
import { builtin, environmentVariable, runtime } from "./runtime.ts";

export interface CacheEntry {
  /** Where a copy can be put by hand. */
  readonly path?: string;
  get(): Promise<Uint8Array<ArrayBuffer> | undefined>;
  put(bytes: Uint8Array<ArrayBuffer>): Promise<void>;
}

async function defaultFolder(): Promise<string> {
  const { join } = await builtin("path");
  const own = environmentVariable("CYTOSOL_CACHE");
  if (own) return own;
  const shared = environmentVariable("XDG_CACHE_HOME") || environmentVariable("LOCALAPPDATA");
  return join(shared || join(environmentVariable("HOME") || (await builtin("os")).homedir(), ".cache"), "cytosol");
}

function browserEntry(name: string, folder = "cytosol"): CacheEntry {
  const key = `/cytosol-downloads/${name}`;
  return {
    async get() {
      const response = await (await globalThis.caches?.open(folder))?.match(key);
      return response && new Uint8Array(await response.arrayBuffer());
    },
    put: async (bytes) => (await globalThis.caches?.open(folder))?.put(key, new Response(bytes)),
  };
}

export async function cacheEntry(name: string, folder?: string): Promise<CacheEntry> {
  if (runtime === "browser") return browserEntry(name, folder);
  const [{ dirname, join }, { readFile }] = await Promise.all([builtin("path"), builtin("fs/promises")]);
  const path = join(folder ?? (await defaultFolder()), name);
  return {
    path,
    get: async () => new Uint8Array(await readFile(path)),
    async put(bytes) {
      await makeFolder(dirname(path));
      await writeAtomically(path, async (writeAt) => writeAt(bytes, 0));
    },
  };
}
