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

/** Reads a File that is too large to be copied. Gives the shares of it fetched at one time, and blocking the page. */
export async function readLargeFile() {
  const values = Float64Array.from({ length: 9_000_000 }, (_, at) => at + 0.1);
  const bytes = await toH5ad(new Dataset({ counts: denseMatrix({ nCells: 9000, nGenes: 1000, values }) }));
  const [{ arrayBuffer }, { send }] = [Blob.prototype, XMLHttpRequest.prototype];
  let [underWay, atOneTime, blocking] = [0, 0, 0];
  Blob.prototype.arrayBuffer = async function () {
    underWay += this.size / bytes.length;
    atOneTime = Math.max(atOneTime, underWay);
    const buffer = await arrayBuffer.call(this);
    underWay -= this.size / bytes.length;
    return buffer;
  };
  XMLHttpRequest.prototype.send = function () {
    send.call(this);
    blocking += this.responseText.length / bytes.length;
  };
  const { counts } = await read(new File([bytes], "large.h5ad"));
  let at = 0;
  const isSame = counts.storage.blocks.every((block) => block.values.every((value) => value === values[at++]));
  return { isSame: isSame && at === values.length, atOneTime, blocking };
}
