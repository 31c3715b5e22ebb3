// How many components the workflow goes on with.
import type { Dataset } from "../data/dataset.ts";
import { Key } from "../data/require.ts";
import { jackStraw } from "../reduce/jackstraw.ts";
import { DEFAULT_DIMS, type Settings } from "./settings.ts";

const STEP = "jackStraw";
const MAX_PVAL = 0.05;
/** The maps need a plane. */
const FEWEST_DIMS = 2;

/** Tests every component, and records in the history how many are significant. */
export async function testComponents(data: Dataset, { control, seed }: Settings): Promise<Dataset> {
  const tested = data.embeddings[Key.pca].dims;
  const { components } = await jackStraw(data, { ...control.options, dims: tested, seed });
  const significant = components.numbers("pval").filter((pval) => pval < MAX_PVAL).length;
  const dims = Math.min(tested, Math.max(FEWEST_DIMS, significant));
  if (significant < dims)
    control.warn(`JackStraw finds hardly any structure in the components, so only the first ${dims} are used.`);
  return data
    .with({ metadata: { ...data.metadata, [STEP]: components } })
    .withStep(STEP, { tested, maxPval: MAX_PVAL, significant, dims, seed });
}

export function usedDims(data: Dataset, embedding: string, settings: Settings): number {
  const found = settings.jackStraw ? data.history.findLast(({ step }) => step === STEP)?.options.dims : undefined;
  return settings.dims ?? Math.min(Number(found ?? DEFAULT_DIMS), data.embeddings[embedding].dims);
}
