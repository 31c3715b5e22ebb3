import { resolve, sep } from "node:path";

/** Names that Cell Ranger gives to every sample's folders and files. */
const GENERIC = /^(outs|count|data\.h5ad|matrix\.mtx.*|(sample_)?(filtered|raw)_(feature|gene)_bc_matri.*)$/i;

/** The last part of an input's path that tells its sample from others. The rest would tell a reader only where it was kept. */
export function reportTitle(input: string): string | undefined {
  return resolve(input.replace(/^(https?:[^?#]*).*/i, "$1"))
    .split(sep)
    .findLast((name) => name !== "" && !GENERIC.test(name));
}
