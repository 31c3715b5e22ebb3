// Reads back what `demultiplex` left in a Dataset, for figures and reports.
import { indicesWhere } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { findGenes } from "../../data/lookup.ts";
import { requireDataset } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { aside } from "../../engine/numerics/steps.ts";
import { inTurn } from "./caller.ts";
import { LOW_COUNTS, NOT_CALLED, OUTCOMES } from "./calls.ts";
import { centeredLogRatio } from "./counts.ts";
import type { HashingSummary } from "./summary.ts";
import { requireAssay, tagCounts } from "./tags.ts";

export const prefixed = (key: string | undefined, name: string) => (key ? `${key}_${name}` : name);

const UNCALLED: unknown[] = [LOW_COUNTS, NOT_CALLED].map((code) => OUTCOMES[-1 - code]);

export function findSummary(data: Dataset, key?: string): HashingSummary | undefined {
  const summary = data.metadata[prefixed(key, "demultiplex")] as HashingSummary | undefined;
  return data.cells.has(prefixed(key, "consensus")) ? summary : undefined;
}

/** The summary, and the cells that the callers saw. */
export function requireCalls(
  step: string,
  data: Dataset,
  key?: string,
): { summary: HashingSummary; cells: Int32Array } {
  requireDataset(step, data);
  const summary = findSummary(data, key);
  if (!summary) {
    const fix = key ? `call demultiplex with the key ${describe(key)}` : "call demultiplex";
    throw new CytosolError("MISSING_STEP", `${step} needs hashing calls: ${fix} first.`);
  }
  const consensus = data.cells.factor(prefixed(key, "consensus"));
  const cells = indicesWhere(data.nCells, (cell) => !UNCALLED.includes(consensus.at(cell)));
  if (cells.length > 0) return { summary, cells };
  throw new CytosolError("BAD_DATA", `${step} needs cells that were called, but none are left. Loosen the filter.`);
}

/** The counts and centred log ratios, in the called cells, of the tags that were not left out. */
export async function calledTags(control: Control, data: Dataset, key?: string) {
  const { summary, cells } = requireCalls(control.step, data, key);
  const tags = summary.tags.filter(({ status }) => status !== "unused");
  const { matrix, genes } = requireAssay(control.step, data, summary.assay);
  const own = matrix.selectGenes(findGenes(genes, tags.strings("id"))).selectCells(cells);
  return compute(control, (scope) =>
    aside(scope, async () => {
      const counts = await tagCounts(scope, own);
      const ratios = await inTurn(scope, counts, (row) => centeredLogRatio(scope, row));
      return { summary, cells, names: tags.strings("tag"), counts, ratios };
    }),
  );
}
