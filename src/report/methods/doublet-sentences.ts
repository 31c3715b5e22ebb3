import type { Step } from "../../data/metadata.ts";
import { CITATIONS, cite } from "./citations.ts";

const where = ({ sample }: Step["options"]) => (sample === undefined ? "" : ` in each sample (“${sample}”)`);

export function describeFindDoublets({ options }: Step): string {
  const { score, groupBy, clustering, seed } = options;
  const parents =
    groupBy !== undefined || clustering !== "none" ? "cells of different clusters" : "random pairs of cells";
  const means = score === "classifier" ? "a boosted-tree classifier" : `the ${score} neighbourhood score`;
  return `Doublets were called${where(options)} by the scDblFinder method ${cite(CITATIONS.scDblFinder)}, with ${means} and artificial doublets from ${parents} (seed ${seed}).`;
}

export function describeDoubletFinder({ options }: Step): string {
  const { pN, pK, dims, seed } = options;
  const size = pK === undefined ? "pK at the largest bimodality metric" : `pK ${pK}`;
  return `Doublets were called${where(options)} by the DoubletFinder method ${cite(CITATIONS.doubletFinder)}, with ${dims} principal components, pN ${pN} and ${size} (seed ${seed}).`;
}
