import { findMarkers } from "../../markers/find-markers.ts";
import type { FindMarkersOptions } from "../../markers/marker-options.ts";
import { wilcoxonAuc } from "../../markers/wilcoxon-auc.ts";
import { listedLogs, type MarkerTest, type TestInput } from "./test.ts";

const FLAGS: MarkerTest["flags"] = [
  ...(["groups", "each", "group", "versus", "seurat", "foldChange", "adjust", "maxCells"] as const),
  ...(["minPct", "minDiffPct", "minLogfc", "onlyPositive", "maxPval"] as const),
];

/** Without --seurat, every gene has a row unless a flag says otherwise, and `defaults` hold. */
async function find(input: TestInput, test: FindMarkersOptions["test"], defaults: FindMarkersOptions = {}) {
  const { groupBy, flags, tasks, settings, control } = input;
  const { seurat, minLogfc: minLogFC, ...others } = flags;
  const base = seurat ? { foldChange: `seurat${seurat}` as const } : { ...defaults, filter: false };
  const options = { ...base, ...others, ...tasks, ...control, test, groupBy, minLogFC, seed: settings.seed };
  return findMarkers(await listedLogs(input), options);
}

export const wilcoxon: MarkerTest = {
  summary: "rank sums of each group against the rest",
  flags: FLAGS,
  hasTasks: true,
  async run(input) {
    const { groups, ...others } = input.flags;
    const isPlain = Object.values({ ...others, ...input.tasks }).every((value) => value === undefined);
    if (!isPlain) return find(input, "wilcoxon", { foldChange: "meanDifference", adjust: "BH" });
    return wilcoxonAuc(await listedLogs(input), { ...input.control, groupBy: input.groupBy, groups });
  },
};

export const mast: MarkerTest = {
  summary: "MAST's hurdle model of each group against the rest, adjusted for --covariates",
  flags: [...FLAGS, "covariates"],
  hasTasks: true,
  run: (input) => find(input, "mast"),
};
