import type { Matrix } from "../../data/matrix.ts";
import { loadSha256 } from "../../platform/hash.ts";
import { encodeApart } from "./encode.ts";
import type { Packet } from "./format.ts";
import { forEachPackedBlock } from "./matrices.ts";

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView) => new Uint8Array(buffer, byteOffset, byteLength);

export async function hashPacket(packet: Packet): Promise<string> {
  const hash = (await loadSha256())();
  for (const part of packet) hash.update(part);
  return hash.digest("hex");
}

/** Depends on the values that the matrix shows, and not on the blocks or types that store them. */
async function hashMatrix(matrix: Matrix): Promise<string> {
  const sha256 = await loadSha256();
  const hashes = [sha256(), sha256(), sha256()];
  await forEachPackedBlock(matrix, ({ offsets, genes, values }) => {
    hashes[0].update(bytesOf(offsets.subarray(1).map((end, cell) => end - offsets[cell])));
    hashes[1].update(bytesOf(new Uint32Array(genes)));
    hashes[2].update(bytesOf(new Float64Array(values)));
  });
  return [matrix.kind, matrix.nGenes, ...hashes.map((hash) => hash.digest("hex"))].join();
}

/** A SHA-256 of a value. Checkpoints store it, so it may change only with their format. */
export async function fingerprint(value: unknown, subject: string): Promise<string> {
  const { body, matrices } = encodeApart(value, subject, { canonical: true });
  const hashes: string[] = [];
  for (const matrix of matrices) hashes.push(await hashMatrix(matrix));
  return hashPacket([...body, new TextEncoder().encode(hashes.join())]);
}
