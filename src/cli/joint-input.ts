// Several inputs as one Dataset, for `run --integrate`.
import { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { formatCount, plural } from "../data/format.ts";
import { IN_ALL_SAMPLES, merge } from "../preprocess/merge.ts";
import { type InputFlags, readInput } from "./input.ts";
import { sampleNames } from "./sample-names.ts";
import type { Session } from "./session.ts";

/** With a smaller share of the shortest gene list in common, the inputs are hardly of one species. */
const LEAST_SHARED = 0.05;

/** Results of earlier analyses are left behind, since they mean nothing across samples. */
async function readCounts(input: string, flags: InputFlags, session: Session): Promise<Dataset> {
  const { counts, cells, genes, spatial, assays, metadata, history } = await readInput(input, flags, session);
  if (counts)
    return new Dataset({ counts, cells, genes: genes.select("id", "symbol"), spatial, assays, metadata, history });
  throw new CytosolError(
    "WRONG_LAYER",
    `${input} has no raw counts, which --integrate needs. Give the file that holds them.`,
  );
}

export async function readJointly(inputs: readonly string[], flags: InputFlags, session: Session): Promise<Dataset> {
  const samples: [string, Dataset][] = [];
  for (const [at, name] of sampleNames(inputs).entries())
    samples.push([name, await readCounts(inputs[at], flags, session)]);
  const data = await merge(Object.fromEntries(samples), { ...session.control, matchSymbols: true, onWarning() {} });
  if (!data.genes.has(IN_ALL_SAMPLES)) return data;

  const shared = data.genes.numbers(IN_ALL_SAMPLES).filter(Boolean).length;
  if (shared < LEAST_SHARED * Math.min(...samples.map(([, { nGenes }]) => nGenes))) {
    throw new CytosolError(
      "BAD_DATA",
      `The inputs have only ${plural(shared, "gene")} in common, by id or symbol. Check that they are of one species, and name genes alike.`,
    );
  }
  session.warn(
    `Only ${formatCount(shared)} of ${plural(data.nGenes, "gene")} are listed in every input. The others do not shape the clusters. ` +
      "They count as zero where they are absent, so among the markers they may merely mark a sample.",
  );
  return data;
}
