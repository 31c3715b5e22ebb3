import { indicesWhere } from "../data/arrays.ts";
import type { Column } from "../data/column.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { findGenes } from "../data/lookup.ts";
import { either, flag, instanceOf, listOf, Rule, type Rules, resolveOptions, text } from "../data/options.ts";
import { requireLayer } from "../data/require.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { compute } from "../engine/compute.ts";

/** A pattern that symbols match, or a list of ids or symbols. */
export type GenePattern = RegExp | readonly string[];

export interface QcMetricsOptions extends ControlOptions {
  /** Default: symbols that start with "MT-" or "mt:" in any letter case, also after a genome's prefix ("GRCh38_MT-CO1"). */
  mito?: GenePattern;
  /** Adds `percentRibo`. `true` means the symbols that start with "RPS" or "RPL", read as those of `mito`. Default false. */
  ribo?: boolean | GenePattern;
  /** More sets to measure, by the column that each gets: `{ percentHemoglobin: /^HB[AB]/i }`. */
  sets?: Readonly<Record<string, GenePattern>>;
  /** Default "counts". */
  layer?: string;
}

/** The kernel keeps a gene's sets in one byte. */
const SETS_PER_PASS = 8;
const RIBOSOMAL = /(^|_)rp[sl]/i;

const geneSet = either(instanceOf(RegExp), listOf(text()));
export const qcMetricsRules = {
  mito: geneSet.or(/(^|_)mt[-:]/i),
  ribo: either(flag(), geneSet).or(false),
  sets: new Rule<Readonly<Record<string, GenePattern>>>(
    `an object, each value ${geneSet.expected}`,
    (value) =>
      typeof value === "object" && !geneSet.accepts(value) && Object.values(value as object).every(geneSet.accepts),
  ).or({}),
  layer: text().or("counts"),
} satisfies Rules<QcMetricsOptions>;

function membersOf(data: Dataset, set: GenePattern): Int32Array {
  if (!(set instanceof RegExp)) return findGenes(data.genes, set);
  const symbols = data.genes.strings("symbol");
  return indicesWhere(symbols.length, (gene) => symbols[gene].search(set) >= 0);
}

/**
 * Adds `nCounts`, `nGenes` and `percentMito` to the cells, and `nCounts` and `nCells` to the genes.
 * A cell without counts gets 0 percent. The figures describe the data as it is now: call this again after filtering.
 */
export async function qcMetrics(data: Dataset, options: QcMetricsOptions = {}): Promise<Dataset> {
  const { control, mito, ribo, sets, layer } = resolveOptions("qcMetrics", options, qcMetricsRules);
  const counts = requireLayer("qcMetrics", data, layer, "counts");
  const { nCells, nGenes } = data;
  const ribosomal: typeof sets = ribo ? { percentRibo: ribo === true ? RIBOSOMAL : ribo } : {};
  const named = Object.entries({ percentMito: mito, ...ribosomal, ...sets }).map(([name, set]) => ({
    name,
    set,
    members: membersOf(data, set),
  }));

  const passes = Math.ceil(named.length / SETS_PER_PASS);
  let result = data;
  for (let pass = 0; pass < passes; pass++) {
    const batch = named.slice(pass * SETS_PER_PASS, (pass + 1) * SETS_PER_PASS);
    const bits = new Uint8Array(nGenes);
    for (const [bit, { members }] of batch.entries()) for (const gene of members) bits[gene] |= 1 << bit;

    const { totals, detected, setTotals, perGene } = await compute(control, async (scope) => {
      const [totals, setTotals, perGene] = [nCells, nCells * batch.length, 2 * nGenes].map((length) =>
        scope.f64(length),
      );
      const detected = scope.i32(nCells);
      const args = { nCells, totals, detected, membership: scope.put(bits), setTotals, perGene: scope.summed(perGene) };
      await control.part(pass / passes, (pass + 1) / passes, () => forEachCellBlock(scope, counts, "qcTotals", args));
      return {
        totals: scope.take(totals),
        detected: scope.take(detected),
        setTotals: scope.take(setTotals),
        perGene: scope.take(perGene),
      };
    });

    const percents = batch.map(({ name }, set): [string, Column] => [
      name,
      totals.map((total, cell) => (total > 0 ? (setTotals[set * nCells + cell] / total) * 100 : 0)),
    ]);
    result = result.withCellColumns([["nCounts", totals], ["nGenes", detected], ...percents]).withGeneColumns({
      nCounts: perGene.filter((_, at) => at % 2 === 0),
      nCells: new Int32Array(perGene.filter((_, at) => at % 2 === 1)),
    });
  }

  for (const { name, set, members } of named) {
    if (members.length === 0 && set instanceof RegExp) {
      control.warn(
        `No gene symbol matches ${set}, so ${name} is 0 in every cell. If the data has such genes, list their ids or give another pattern.`,
      );
    }
  }
  const recorded = Object.fromEntries(named.map(({ name, set }) => [name, set instanceof RegExp ? String(set) : set]));
  return result.withStep("qcMetrics", { layer, sets: recorded });
}
