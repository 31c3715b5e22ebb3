import type { Control } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor, type Level } from "../data/factor.ts";
import { formatCount, listSome, plural } from "../data/format.ts";
import type { GeneSets } from "../data/gene-sets.ts";
import { resolveOptions } from "../data/options.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { adjustInScope } from "../engine/numerics/p-adjust.ts";
import type { Scope } from "../engine/scope.ts";
import { markerColumns, type RankingInput } from "./columns.ts";
import { refineBySplitting } from "./multilevel.ts";
import { type GseaOptions, type GseaSettings, gseaRules } from "./options.ts";
import { permute } from "./permutations.ts";
import { type Ranking, rankGenes } from "./rankings.ts";
import { leadingEdge, scoreSets } from "./scores.ts";
import { type GeneSetsOrName, resolveSets } from "./sets.ts";

const STATUSES = ["ok", "below eps", "too few permutations"] as const;

/** One gene set in one group's ranking. */
export interface GseaRow {
  /** "all" where the input has no groups. */
  group: Level;
  /** The set's name. */
  pathway: string;
  /** The enrichment score, from -1 to 1. It is positive if the set's genes lie near the top. */
  es: number;
  /** That score over the mean size of random sets' scores of the same sign. */
  nes: number;
  pval: number;
  /** Benjamini-Hochberg, over the sets of one group. */
  padj: number;
  /** The set's genes in the ranking. */
  size: number;
  /** The genes that give the score, from the end of the ranking inwards, with commas between. */
  leadingEdge: string;
  /** The standard deviation of log2 of `pval`, over seeds. */
  log2err: number;
  /** The permutations whose score was as far out. */
  nMoreExtreme: number;
  /** "below eps": the p-value is less than reported. "too few permutations" had the score's sign to give one. */
  status: (typeof STATUSES)[number];
}

const STEP = "gsea";

/** The sets within the size limits, from the smallest up. */
function testedSets({ members, genes }: Ranking, { minSize, maxSize = Infinity }: GseaSettings) {
  return [...members]
    .filter(([, { length }]) => length >= minSize && length <= maxSize && length < genes.length)
    .sort(([, a], [, b]) => a.length - b.length);
}

async function testRanking(scope: Scope, ranking: Ranking, settings: GseaSettings): Promise<Table<GseaRow>> {
  const { control } = scope;
  const tested = testedSets(ranking, settings);
  const sets = tested.map(([, members]) => members);
  const size = Int32Array.from(sets, ({ length }) => length);
  const isMultilevel = settings.method === "multilevel";

  const scored = await control.part(0, 0.01, () => scoreSets(scope, ranking.scores, sets, settings));
  const estimates = await control.part(0.01, isMultilevel ? 0.1 : 0.99, () => permute(scope, scored, size, settings));
  if (isMultilevel) await control.part(0.1, 0.99, () => refineBySplitting(scope, scored, size, estimates, settings));
  const [pval, log2err, edges] = [scope.take(estimates.pval), scope.take(estimates.log2err), scope.take(scored.edges)];
  await adjustInScope(scope, estimates.pval, "BH");

  const namesAt = (positions: Int32Array) => Array.from(positions, (at) => ranking.genes[at]).join(",");
  const statuses = Int32Array.from(pval, (p, set) => (Number.isNaN(p) ? 2 : Number(Number.isNaN(log2err[set]))));
  return new Table<GseaRow>({
    group: new Factor(new Int32Array(sets.length), [ranking.group]),
    pathway: tested.map(([name]) => name),
    es: scope.take(scored.scores),
    nes: scope.take(estimates.nes),
    pval,
    padj: scope.take(estimates.pval),
    size,
    leadingEdge: sets.map((members, set) => namesAt(leadingEdge(members, edges[set]))),
    log2err,
    nMoreExtreme: scope.take(estimates.nMoreExtreme),
    status: new Factor(statuses, STATUSES),
  }).sort("pathway");
}

/** The rankings that have a set to test. */
function checkRankings(control: Control, rankings: Ranking[], sets: GeneSets, settings: GseaSettings): Ranking[] {
  const usable = rankings.filter((ranking) => testedSets(ranking, settings).length > 0);
  const { minSize, maxSize, scoreType } = settings;
  const limits = `from ${formatCount(minSize)} to ${maxSize === undefined ? "all but one" : formatCount(maxSize)} of the ranked genes`;
  if (usable.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP}: no set has ${limits}. Lower the option minSize, raise the option maxSize, or rank more genes.`,
    );
  }
  const groupsOf = (some: Ranking[]) => listSome(some.map(({ group }) => group));
  if (usable.length < rankings.length) {
    control.warn(
      `No set has ${limits} in ${groupsOf(rankings.filter((own) => !usable.includes(own)))}, which get no rows.`,
    );
  }
  const unmatched = [...sets.keys()].filter((name) => rankings.every(({ members }) => members.get(name)?.length === 0));
  if (unmatched.length > 0) {
    control.warn(
      `${plural(unmatched.length, "set")} without any gene in the ranking cannot be tested: ${listSome(unmatched, 3)}.`,
    );
  }
  const oneSided = usable.filter(({ scores }) => scores[0] <= 0 || scores[scores.length - 1] >= 0);
  if (scoreType === "std" && oneSided.length > 0) {
    control.warn(
      `The scores in ${groupsOf(oneSided)} do not have both signs. Enrichment needs all tested genes, up and down. ` +
        'If the scores are one-sided by nature, set the option scoreType to "pos" or "neg".',
    );
  }
  return usable;
}

/**
 * Preranked gene set enrichment analysis, as by fgsea, for each group of a marker table or for one ranking. `sets` may be
 * "hallmark", "hallmark-human" or "hallmark-mouse", which are downloaded once. Rows go by group, and then by pathway.
 * A set's p-value does not depend on which other sets or groups are tested.
 */
export async function gsea(
  markers: RankingInput,
  sets: GeneSetsOrName,
  options: GseaOptions = {},
): Promise<Table<GseaRow>> {
  const { control, ...settings } = resolveOptions(STEP, options, gseaRules);
  const columns = markerColumns(STEP, markers, settings);
  const geneSets = await resolveSets(control, sets, columns);
  const rankings = checkRankings(control, await rankGenes(control, columns, geneSets, settings), geneSets, settings);

  const tables: Table<GseaRow>[] = [];
  for (const [at, ranking] of rankings.entries()) {
    const test = () => compute(control, (scope) => testRanking(scope, ranking, settings));
    tables.push(await control.part(at / rankings.length, (at + 1) / rankings.length, test));
  }
  const table = Table.concat(tables);
  const untested = table.numbers("pval").filter(Number.isNaN).length;
  if (untested > 0) {
    control.warn(
      `${plural(untested, "test")} got no p-value: the ranking is so lopsided that hardly any random set has a score of ` +
        "that sign. Raise the option permutations, or choose a more even ranking with the option rankBy.",
    );
  }
  return table;
}
