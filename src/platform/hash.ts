import { builtin } from "./runtime.ts";

export interface Hash {
  update(data: Uint8Array | string): Hash;
  digest(encoding: "hex"): string;
}

/** A maker of running SHA-256 hashes, in Node and Deno. */
export async function loadSha256(): Promise<() => Hash> {
  const { createHash } = await builtin("crypto");
  return () => createHash("sha256");
}
