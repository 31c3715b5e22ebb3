// Runs unchanged in Node, Deno and a browser.
import { analyze, configure, read, threadCount } from "cytosol";
import { fingerprint } from "../../test/support/fingerprint.js";

/** `source` is a path or a File. */
export async function timeWorkflow(source, threads) {
  configure({ threads });
  const start = performance.now();
  const counts = await read(source);
  const readSeconds = (performance.now() - start) / 1000;
  const analysis = await analyze(counts, { epochs: 200 });
  return {
    threads: await threadCount(),
    seconds: { read: readSeconds, ...analysis.seconds },
    hashes: await fingerprint(analysis),
  };
}
