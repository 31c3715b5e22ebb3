// Runs unchanged in Node and in a browser, on the built package.
import { Dataset, denseMatrix, info, read, toH5ad } from "../../dist/index.js";

async function digest(bytes) {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)).join();
}

/** The hash is of all that was read, as an .h5ad. */
export async function summarize(source, choices) {
  const options = { ...choices, images: "lowres", onWarning() {} };
  const data = await read(source, options);
  return { ...(await info(source, options)), hash: await digest(await toH5ad(data.with({ history: [] }))) };
}

/** Reads a File that is too large to be copied, and says how much of it was fetched ahead. */
export async function readLargeFile() {
  const values = Float64Array.from({ length: 9_000_000 }, (_, at) => at + 0.1);
  const bytes = await toH5ad(new Dataset({ counts: denseMatrix({ nCells: 9000, nGenes: 1000, values }) }));
  const { arrayBuffer } = Blob.prototype;
  let copied = 0;
  Blob.prototype.arrayBuffer = function () {
    copied += this.size;
    return arrayBuffer.call(this);
  };
  const { counts } = await read(new File([bytes], "large.h5ad"));
  let at = 0;
  const isSame = counts.storage.blocks.every((block) => block.values.every((value) => value === values[at++]));
  return { isSame: isSame && at === values.length, share: copied / bytes.length };
}
