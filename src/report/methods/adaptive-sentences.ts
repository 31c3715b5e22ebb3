import type { Step } from "../../data/metadata.ts";
import { CITATIONS, cite } from "./citations.ts";

function globalCut(cut: unknown, what: string, side: string): string | false {
  if (!cut) return false;
  const limit = cut === true ? "beyond a learnt cut" : `over ${cut} one-sided MADs ${side} the median`;
  return `Among all cells, those with ${what} ${limit} were removed.`;
}

export function describeAdaptiveFilter({ options }: Step): string {
  const { sample, globalMitoCut, globalCountsCut, keepMitoClusters, countsCut, mitoCut, minMads } = options;
  const tails = [
    countsCut !== "none" && (countsCut === "both" ? "both tails of the counts" : "the lower tail of the counts"),
    mitoCut && "the upper tail of the mitochondrial share",
  ].filter(Boolean);
  const isLearnt = tails.length > 0 || globalMitoCut === true || globalCountsCut === true;
  return [
    sample !== undefined && `Each sample (“${sample}”) was filtered on its own.`,
    globalCut(globalMitoCut, "a mitochondrial share", "above"),
    globalCut(globalCountsCut, "counts", "below"),
    (!keepMitoClusters || tails.length > 0) &&
      "Cells were clustered provisionally (SCTransform, 30 principal components, Louvain at resolution 1).",
    !keepMitoClusters &&
      `Any cluster whose mean mitochondrial share was an outlier ${cite(CITATIONS.grubbs)} was removed${tails.length > 0 ? ", and the rest were then clustered again" : ""}.`,
    tails.length > 0 && `In each cluster of over 100 cells, a learnt cut removed ${tails.join(" and ")}.`,
    isLearnt &&
      `A cut lay at the earliest E-divisive change point ${cite(CITATIONS.changePoints)} of the gaps between successive values, ` +
        `going out from the median${minMads ? `, but at least ${minMads} one-sided MADs from it` : ""}.`,
  ]
    .filter(Boolean)
    .join(" ");
}
