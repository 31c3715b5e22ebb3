import { range } from "../data/arrays.ts";
import type { Control, ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, formatCount, listSome, plural } from "../data/format.ts";
import { type GeneSetsInput, toGeneSets } from "../data/gene-sets.ts";
import { indexBy } from "../data/lookup.ts";
import type { Matrix } from "../data/matrix.ts";
import { integer, type Rules, resolveOptions, text } from "../data/options.ts";
import { quantiles } from "../data/order-statistics.ts";
import { Key, requireDataset, requireLayer } from "../data/require.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { compute } from "../engine/compute.ts";
import { geneMoments } from "./gene-moments.ts";

export interface ScoreModulesOptions extends ControlOptions {
  /** Into how many bins of mean expression the genes are cut. Default 24. */
  bins?: number;
  /** Control genes for each listed gene. Default 100. */
  controls?: number;
  /** A layer of logs. Default "normalized". */
  layer?: string;
}

export const moduleRules = {
  bins: integer({ min: 1, max: 1000 }).or(24),
  controls: integer({ min: 1 }).or(100),
  layer: text().or(Key.normalized),
} satisfies Rules<ScoreModulesOptions>;

/** A set's genes, each with the names that it may go by. */
export type Module = readonly [name: string, genes: readonly (readonly string[])[]];

/** Each module's genes, by id or symbol. A name with no exact match may match in other letter case, as in mouse. */
export function findModules(control: Control, { genes }: Dataset, modules: readonly Module[]): Int32Array[] {
  const [ids, symbols] = [genes.strings("id"), genes.strings("symbol")];
  const [byId, bySymbol, byCapitals] = [ids, symbols, symbols.map((symbol) => symbol.toUpperCase())].map(indexBy);
  const exact = (name: string) => byId.get(name) ?? bySymbol.get(name);
  const loose = (name: string) => exact(name) ?? byCapitals.get(name.toUpperCase());
  const absences: string[] = [];
  const members = modules.map(([name, listed]) => {
    const matches = listed.map((aliases) => aliases.map(loose).find(Boolean) ?? []);
    const absent = listed.filter((_, at) => matches[at].length === 0).map(([first]) => first);
    if (absent.length === listed.length) {
      throw new CytosolError(
        "NOT_FOUND",
        `${control.step}: no gene of ${describe(name)} (${listSome(absent, 3)}) is in the data, whose symbols look like ${listSome(symbols, 3)}. List genes by the data's own symbols or ids.`,
      );
    }
    if (absent.length > 0)
      absences.push(
        `${formatCount(absent.length)} of ${plural(listed.length, "gene")} of ${describe(name)} (${listSome(absent, 3)})`,
      );
    return Int32Array.from(new Set(matches.flat())).sort();
  });
  const more = absences.length > 3 ? `; and some of ${plural(absences.length - 3, "more set")}` : "";
  if (absences.length > 0)
    control.warn(`Not in the data, so left out of the scores: ${absences.slice(0, 3).join("; ")}${more}.`);
  return members;
}

/** Bins between quantiles of the means, closed on the left. Genes that are never seen fill the first bins in turn. */
function cutBins(means: Float64Array, nBins: number) {
  const cuts = quantiles(
    means,
    Array.from(range(1, nBins), (cut) => cut / nBins),
  );
  const bins = Int32Array.from(means, (mean) => (mean === 0 ? 0 : cuts.findLastIndex((cut) => cut <= mean) + 1));
  const sizes = new Float64Array(nBins);
  let unseen = 0;
  for (const [gene, bin] of bins.entries())
    sizes[means[gene] === 0 ? Math.floor((unseen++ * nBins) / means.length) : bin]++;
  return { bins, sizes };
}

/** A gene's chance of being among the controls that the members would draw from their bins, over the number expected. */
function controlWeights(members: Int32Array, { bins, sizes }: ReturnType<typeof cutBins>, controls: number) {
  const missed = sizes.map(() => 1);
  for (const gene of members) missed[bins[gene]] *= Math.max(0, 1 - controls / sizes[bins[gene]]);
  const expected = sizes.reduce((total, size, bin) => total + size * (1 - missed[bin]), 0);
  return missed.map((chance) => (1 - chance) / expected);
}

/** For each set of gene indices, a score for each cell. */
export async function scoreSets(
  control: Control,
  logs: Matrix,
  sets: readonly Int32Array[],
  { bins: nBins, controls }: { bins: number; controls: number },
): Promise<Float64Array[]> {
  const { nCells, nGenes } = logs;
  return compute(control, async (scope) => {
    const { means } = await control.part(0, 0.5, () => geneMoments(scope, logs));
    const binning = cutBins(scope.take(means), nBins);
    const offsets = [0];
    for (const set of sets) offsets.push(offsets[offsets.length - 1] + set.length);
    const scores = scope.f64(sets.length * nCells);
    const args = {
      ...{ nCells, nSets: sets.length, nBins, scores },
      offsets: scope.putAs(Int32Array, offsets),
      members: scope.putAs(
        Int32Array,
        sets.flatMap((set) => [...set]),
      ),
      bins: scope.put(binning.bins),
      binWeights: scope.putAs(
        Float64Array,
        sets.flatMap((set) => [...controlWeights(set, binning, controls)]),
      ),
      row: scope.perThread(Float64Array, nGenes),
      binSums: scope.perThread(Float64Array, nBins),
    };
    await control.part(0.5, 1, () => forEachCellBlock(scope, logs, "moduleScores", args));
    return sets.map((_, set) => scope.take(scores.slice(set * nCells, (set + 1) * nCells)));
  });
}

function toModules(sets: GeneSetsInput): Module[] {
  const entries = [...toGeneSets("scoreModules", sets)];
  if (entries.some(([name, genes]) => name === "barcode" || genes.length === 0 || genes.includes(""))) {
    throw new CytosolError(
      "BAD_OPTION",
      `scoreModules takes the name of each new column with its genes, such as { cytotoxic: ["NKG7", "GZMB"] }, but got ${describe(sets)}. No list may be empty.`,
    );
  }
  return entries.map(([name, genes]) => [name, genes.map((gene) => [gene])]);
}

/**
 * Adds a column to the cells for each set: the mean of its genes less that of control genes of like expression (Tirosh
 * et al. 2016). Controls are weighted by their chance of being drawn, so there is no seed and no noise.
 */
export async function scoreModules(
  data: Dataset,
  sets: GeneSetsInput,
  options: ScoreModulesOptions = {},
): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("scoreModules", options, moduleRules);
  requireDataset("scoreModules", data);
  const logs = requireLayer("scoreModules", data, settings.layer, "log");
  const modules = toModules(sets);
  const scores = await scoreSets(control, logs, findModules(control, data, modules), settings);
  const names = modules.map(([name]) => name);
  return data
    .withCellColumns(names.map((name, set) => [name, scores[set]] as const))
    .withStep("scoreModules", { ...settings, sets: names });
}
