import { formatCount, plural } from "../../data/format.ts";
import type { Step } from "../../data/metadata.ts";
import { CITATIONS, cite } from "./citations.ts";

const CLUSTERINGS: Record<string, string> = {
  leiden: "Leiden",
  louvain: "Louvain",
  kmeans: "k-means",
  mixture: "Gaussian-mixture",
};

const chain = ({ iterations, burnIn, seed }: Step["options"]) =>
  `${formatCount(Number(iterations))} iterations, of which ${formatCount(Number(burnIn))} were burn-in (seed ${seed})`;

function banksyComponents({ components, genes, lambda, kGeom, gradient }: Step["options"]): string {
  const parts = gradient ? "mean and gradient" : "mean";
  return `${components} principal components of ${plural(Number(genes), "gene")} and their ${parts} over ${[kGeom].flat()[0]} neighbours (λ = ${lambda})`;
}

export function describeEnhancement({ options }: Step): string {
  return `Spots were split into subspots by BayesSpace's enhancement, with ${chain(options)}.`;
}

export const DOMAIN_WRITERS: Record<string, (entry: Step) => string> = {
  prepareBayesSpace: () => "For BayesSpace, the components were rescaled to logs of base 2.",
  bayesSpace: ({ options }) =>
    `The tissue was divided into ${plural(Number(options.k), "domain")} by BayesSpace ${cite(CITATIONS.bayesSpace)}, with ${options.errors} errors, γ = ${options.gamma} and ${chain(options)}.`,
  enhanceSpots: describeEnhancement,
  banksyPca: ({ options }) => `BANKSY ${cite(CITATIONS.banksy)} gave ${banksyComponents(options)}.`,
  banksy({ options }) {
    const { embedding, algorithm, resolution, mergedFrom, k, smooth, seed } = options;
    const points = embedding === undefined ? banksyComponents(options) : `the embedding “${embedding}”`;
    const cut = resolution === undefined ? "" : ` at resolution ${resolution}`;
    const merged = mergedFrom === undefined ? "" : ` The ${mergedFrom} clusters were merged into ${k}.`;
    const smoothed = smooth ? " Labels were smoothed by one vote among neighbours." : "";
    return `Domains were found by BANKSY ${cite(CITATIONS.banksy)}: ${CLUSTERINGS[String(algorithm)]} clustering${cut} of ${points}, with seed ${seed}.${merged}${smoothed}`;
  },
  smoothLabels: ({ options }) =>
    `The labels “${options.groupBy}” were smoothed by a vote among neighbours in the tissue.`,
};
