import { pairwiseMarkers } from "../../markers/pairwise/pairwise-markers.ts";
import { listedLogs, type MarkerTest } from "./test.ts";

function pairwise(test: "t" | "wilcoxon", summary: string): MarkerTest {
  return {
    summary,
    flags: ["groups", "block", "direction", "combine", "minProp", "lfc"],
    async run(input) {
      const { flags, control, groupBy } = input;
      return pairwiseMarkers(await listedLogs(input), { ...flags, ...control, groupBy, test });
    },
  };
}

export const pairwiseT = pairwise("t", "Welch's t between every two groups, combined for each");
export const pairwiseWilcoxon = pairwise("wilcoxon", "the same with rank sums");
