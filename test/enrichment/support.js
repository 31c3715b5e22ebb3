import { seeded } from "../support/numbers.js";

/** Normal scores of the genes GENE0, GENE1 and so on, from the highest down. */
export function randomRanking(nGenes, seed = 1) {
  const random = seeded(seed);
  const scores = Array.from({ length: nGenes }, random.normal).sort((a, b) => b - a);
  return new Map(scores.map((score, at) => [`GENE${at}`, score]));
}

export const genesAt = (positions) => positions.map((at) => `GENE${at}`);

/** Visits every gene. `scores` descend, and `members` is a Set of positions. */
export function naiveWalk(scores, members, exponent = 1) {
  const weights = scores.map((score, at) => (members.has(at) ? Math.abs(score) ** exponent : 0));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  let height = 0;
  const heights = weights.map((weight, at) => {
    if (members.has(at)) height += total > 0 ? weight / total : 1 / members.size;
    else height -= 1 / (scores.length - members.size);
    return height;
  });
  const [top, bottom] = [Math.max(...heights), Math.min(...heights)];
  return { heights, top, bottom, es: Math.abs(top + bottom) < 1e-12 ? 0 : top > -bottom ? top : bottom };
}

/** Markers of the groups a and b, where the first 30 genes are raised in a and lowered in b. */
export function markerRows(nGenes = 400) {
  const random = seeded(3);
  return ["a", "b"].flatMap((group) =>
    Array.from({ length: nGenes }, (_, at) => {
      const logFC = random.normal() + (at < 30 ? (group === "a" ? 3 : -3) : 0);
      return { gene: `GENE${at}`, group, logFC, pval: Math.exp(-logFC * logFC), geneId: `ENSG${1_000_000 + at}` };
    }),
  );
}

export const SETS = {
  HALLMARK_PLANTED: genesAt([...Array(20).keys()]),
  HALLMARK_OTHER: genesAt([...Array(25).keys()].map((at) => 40 + 9 * at)),
};

export const toGmt = (sets) =>
  Object.entries(sets)
    .map(([name, genes]) => `${[name, "about", ...genes].join("\t")}\n`)
    .join("");
