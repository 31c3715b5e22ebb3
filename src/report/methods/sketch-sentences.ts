import type { Dataset } from "../../data/dataset.ts";
import { plural } from "../../data/format.ts";
import type { Step } from "../../data/metadata.ts";
import { nounOf } from "../../data/noun.ts";
import { CITATIONS, cite } from "./citations.ts";

export function describeRebin({ options, nCells }: Step): string {
  return `Bins of ${options.from} µm were summed into ${plural(nCells, "bin")} of ${options.binSize} µm.`;
}

export function describeCrop({ options, nCells }: Step, data: Dataset): string {
  return `The data was cropped to a ${options.polygon ? "polygon" : "rectangle"} with ${plural(nCells, nounOf(data))}.`;
}

export function describeSketch({ options, nCells }: Step, data: Dataset): string {
  const how =
    options.method === "uniform"
      ? "uniformly"
      : `in proportion to exact leverage scores over ${plural(Number(options.genes), "gene")}`;
  const within = options.sample ? " within each sample" : "";
  return `A sketch ${cite(CITATIONS.sketch)} of ${plural(nCells, nounOf(data))} was drawn${within} ${how} (seed ${options.seed}), and analysed in their place.`;
}

export function describeProjection({ options, nCells }: Step, data: Dataset): string {
  const noun = nounOf(data);
  const labels = [options.labels].flat().map((name) => `“${name}”`);
  const taken =
    labels.length > 0
      ? `, and took ${labels.join(", ")} from their ${options.k} nearest ${noun}s there in ${options.dims} components`
      : "";
  return `All ${plural(nCells, noun)} were then projected onto the sketch's principal components${options.umap ? " and UMAP" : ""}${taken}.`;
}
