// `runQc` in words.

import type { Dataset } from "../../data/dataset.ts";
import { formatCount, plural } from "../../data/format.ts";
import type { Step } from "../../data/metadata.ts";
import { nounOf } from "../../data/noun.ts";
import { qcRecordOf } from "../../droplets/qc-record.ts";
import { capitalize, formatNumber } from "../page/numbers.ts";
import { CITATIONS, cite } from "./citations.ts";

type Options = Step["options"];

const FIXED_UNITS = {
  minCounts: " counts",
  maxCounts: " counts",
  minGenes: " genes",
  maxGenes: " genes",
  maxMito: "% mitochondrial counts",
};

const joinTests = (tests: string[], rule: unknown) => tests.join(rule === "all" ? " and " : " or ");

function subsetSentence({ subset }: Options, noun: string): string | undefined {
  const { column, values, negate } = (subset ?? {}) as Options;
  if (column === undefined) return undefined;
  return `Only ${noun}s whose ${column} is ${negate ? "not " : ""}${Array.from(values as string[]).join(" or ")} were used.`;
}

function madSentence({ filter, mads, madRule, minMitoDiff, sample }: Options, nouns: string): string | undefined {
  if (filter === "fixed" || !Number.isFinite(mads)) return undefined;
  const mito = `high mitochondrial share${minMitoDiff ? ` (by over ${minMitoDiff} percentage points)` : ""}`;
  const tests = joinTests(["low log counts", "low log detected genes", mito], madRule);
  return `${nouns} were removed for ${tests}, meaning more than ${mads} median absolute deviations from the median${sample ? ` of their ${sample}` : ""}.`;
}

function fixedSentence(options: Options, nouns: string): string | undefined {
  const [below, above] = options.failAtLimit ? ["at most", "at least"] : ["under", "over"];
  const tests = Object.entries(FIXED_UNITS)
    .filter(([name]) => options[name] !== undefined)
    .map(([name, unit]) => `${name.startsWith("min") ? below : above} ${formatNumber(Number(options[name]))}${unit}`);
  if (options.filter === "mad" || tests.length === 0) return undefined;
  return `${nouns} with ${joinTests(tests, options.fixedRule)} were removed.`;
}

function geneSentence({ minCells, minCellShare, expressedAt }: Options, noun: string): string | undefined {
  const least = [
    minCells && plural(Number(minCells), noun),
    minCellShare && `${formatNumber(100 * Number(minCellShare))}% of ${noun}s`,
  ].filter(Boolean);
  return least.length > 0
    ? `Genes needed a count of ${expressedAt} or more in at least ${least.join(" and ")}.`
    : undefined;
}

export function describeQc({ options, nCells, nGenes }: Step, data: Dataset): string {
  const noun = nounOf(data);
  const nouns = `${capitalize(noun)}s`;
  const stages = qcRecordOf(data)?.stages.strings("stage") ?? [];
  const sentences = [
    subsetSentence(options, noun),
    stages.includes("onTissue") && `${nouns} off the tissue were removed.`,
    stages.includes("nonEmpty") &&
      `Cells were told from empty droplets by the EmptyDrops method ${cite(CITATIONS.emptyDrops)}, with the ambient RNA of barcodes of up to ${options.lower} counts, ` +
        `${formatCount(Number(options.iterations))} iterations (seed ${options.seed}) and a false discovery rate of ${options.maxPadj}.`,
    madSentence(options, nouns),
    fixedSentence(options, nouns),
    geneSentence(options, noun),
    `Quality control left ${plural(nCells, noun)} and ${plural(nGenes, "gene")}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}
