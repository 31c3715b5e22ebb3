import { meanOf } from "../../data/arrays.ts";
import { formatCount, plural } from "../../data/format.ts";
import { nounOf } from "../../data/noun.ts";
import { Table } from "../../data/table.ts";
import { plotTypeMaps, plotTypeWeights } from "../../plot/figures/type-weights.ts";
import { DECONVOLUTION_KEY } from "../../spatial/rctd/options.ts";
import { capitalize } from "../page/numbers.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";

const MAX_MAPS = 12;

async function deconvolutionBlocks({ data, control }: ReportContext): Promise<ReportBlock[]> {
  const key = String(data.history.findLast(({ step }) => step === "deconvolve")?.options.key ?? DECONVOLUTION_KEY);
  const weights = data.cellMatrices[`${key}Weights`];
  if (!(weights instanceof Table && data.cells.has(`${key}Status`) && data.cells.has(`${key}FirstType`))) return [];
  const fitted = weights.names.map((type) => weights.numbers(type).filter((weight) => weight >= 0));
  if (!fitted[0]?.length) return [];

  const noun = nounOf(data);
  const status = data.cells.factor(`${key}Status`).withoutEmptyLevels();
  const tally = Array.from(status.sizes(), (size, code) => `${formatCount(size)} ${status.levels[code]}`);
  const first = data.cells.factor(`${key}FirstType`);
  const leads = new Map(Array.from(first.sizes(), (size, code) => [String(first.levels[code]), size]));
  const table = new Table({
    type: weights.names,
    percent: Float64Array.from(fitted, (own) => 100 * meanOf(own)),
    first: Int32Array.from(weights.names, (type) => leads.get(type) ?? 0),
  }).sort("percent", { descending: true });

  const blocks: ReportBlock[] = [
    { text: `${plural(table.length, "type")} were fitted. The ${noun}s by status: ${tally.join(", ")}.` },
  ];
  if (data.spatial) {
    const types = table.strings("type").slice(0, MAX_MAPS);
    const whose = types.length < table.length ? `the ${types.length} commonest types` : "the types";
    blocks.push({
      figure: await plotTypeMaps(data, { ...control, key, types, columns: 4, width: 1040, rasterize: true }),
      caption: `The weights of ${whose}, from the fit of all.${fitted[0].length < data.nCells ? ` Grey ${noun}s were not fitted.` : ""}`,
    });
  }
  const columns = { type: "Type", percent: "Mean weight (%)", first: `${capitalize(noun)}s where it is first` };
  return [
    ...blocks,
    {
      figure: await plotTypeWeights(data, { ...control, key }),
      caption: `The ${noun}s' make-up, by their first type.`,
    },
    { table, columns, file: "type-weights.csv", caption: "A weight is a share of the RNA, not of the cells." },
  ];
}

export const deconvolutionSection: ReportSection = {
  id: "deconvolution",
  title: "Deconvolution",
  blocks: deconvolutionBlocks,
};
