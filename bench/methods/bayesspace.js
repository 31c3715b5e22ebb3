// BayesSpace on the cortex section, against the CPU seconds stated for the original. Each is one chain.
import { bayesSpace, enhanceSpots, prepareBayesSpace, read } from "cytosol";
import { gigabytes, inOwnProcess, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";

const quiet = { onWarning() {} };
/** The original's seconds for 1,000 iterations. */
const CLUSTERING = 19.3;
const ENHANCEMENT = 199;
const scale = small ? 0.02 : 1;

async function section() {
  const data = await prepareBayesSpace(await read(sharedPath("data/dlpfc-151673"), quiet), quiet);
  return bayesSpace(data, { ...quiet, k: 7, starts: 1, iterations: 1000 });
}

export async function cluster(iterations) {
  const data = await section();
  return (await timed(() => bayesSpace(data, { ...quiet, startFrom: "domain", iterations }))).seconds;
}

export async function enhance(iterations) {
  const data = await section();
  return (await timed(() => enhanceSpots(data, { ...quiet, iterations }))).seconds;
}

if (process.argv[1] === import.meta.filename) {
  const cases = [
    ["Clustering", "cluster", 50_000 * scale, CLUSTERING, 80],
    ["Enhancement", "enhance", 5000 * scale, ENHANCEMENT, 40],
  ];
  printMeasures(
    cases.flatMap(([name, call, iterations, original, target]) => {
      const [few, many] = [iterations / 10, iterations].map((count) => inOwnProcess(import.meta.url, call, count));
      const lengths = `${(iterations / 10).toLocaleString("en")} and ${iterations.toLocaleString("en")} iterations`;
      return [
        speedup(`${name}, 1,000 iterations`, (1000 * many.result) / iterations, original, target),
        [
          `${name}'s peak memory, ${lengths}`,
          `${gigabytes(few.peakBytes)}, ${gigabytes(many.peakBytes)}`,
          "",
          "",
          "no growth",
        ],
      ];
    }),
  );
}
