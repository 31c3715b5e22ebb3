import { record } from "../data/arrays.ts";
import { concatColumns } from "../data/column.ts";
import type { ControlOptions } from "../data/control.ts";
import { Dataset } from "../data/dataset.ts";
import type { Assay, Gene } from "../data/dataset-parts.ts";
import { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor } from "../data/factor.ts";
import { describe, listSome, plural } from "../data/format.ts";
import type { Matrix } from "../data/matrix.ts";
import { flag, oneOf, type Rules, resolveOptions } from "../data/options.ts";
import { requireDataset } from "../data/require.ts";
import type { Spatial } from "../data/spatial.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import type { Scope } from "../engine/scope.ts";
import { reconcileGenes } from "./merge-genes.ts";
import { type Alignment, alignGenes, sharedNormalization, stackAssays, stackMatrices } from "./merge-matrices.ts";

export interface MergeOptions extends ControlOptions {
  /** "union" (default) counts a gene that a sample lacks as zero there; "intersection" keeps those that all have. */
  genes?: "union" | "intersection";
  /** Whether genes whose ids differ are also matched without Ensembl's version, and then by symbol. Default false. */
  matchSymbols?: boolean;
}

/** A column of the merged genes, where some sample lacks any of them. */
export const IN_ALL_SAMPLES = "inAllSamples";

const rules = {
  genes: oneOf("union", "intersection").or("union"),
  matchSymbols: flag().or(false),
} satisfies Rules<MergeOptions>;

interface Sample {
  name: string;
  data: Dataset;
}

/** These describe one sample's cells or genes in its own terms, so they mean nothing across samples. */
const PER_SAMPLE = ["embeddings", "graphs", "cellMatrices", "geneMatrices", "geneGraphs"] as const;

function listSamples(samples: Readonly<Record<string, Dataset>> | readonly Dataset[]): Sample[] {
  const entries = Array.isArray(samples)
    ? samples.map((data, at) => [`sample${at + 1}`, data])
    : Object.entries(samples ?? {});
  if (samples instanceof Dataset || entries.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `merge takes Datasets by name, as in merge({ control, treated }), but got ${describe(samples)}.`,
    );
  }
  for (const [, data] of entries) requireDataset("merge", data, 0);
  return entries.map(([name, data]) => ({ name, data }));
}

/** An input that already holds several samples keeps them apart. */
function cellsOf({ name, data: { cells } }: Sample): Table {
  const barcodes = cells.strings("barcode");
  const inner = cells.has("sample") ? cells.factor("sample") : undefined;
  const several = inner && inner.withoutEmptyLevels().levels.length > 1;
  return cells.with({
    barcode: barcodes.map((barcode) => `${name}_${barcode}`),
    originalBarcode: cells.columns.get("originalBarcode") ?? barcodes,
    sample: Factor.from(barcodes.map((_, cell) => (several ? `${name}_${inner.at(cell)}` : name))),
    ...(inner && { originalSample: inner }),
  });
}

function mergeSpatial(samples: Sample[]): Spatial | undefined {
  const platforms = new Set(samples.flatMap(({ data }) => data.spatial?.platform ?? []));
  if (platforms.size === 0) return undefined;
  const stack = (part: "pixel" | "array") =>
    new Embedding(
      concatColumns(samples.map(({ data }) => data.spatial?.[part]?.values ?? 2 * data.nCells)) as Float64Array,
      2,
    );
  const sections = samples.flatMap(({ name, data }) => {
    const own = Object.entries(data.spatial?.sections ?? {});
    const present = data.cells.has("sample") ? new Set(data.cells.strings("sample")) : new Set();
    const isMine = ([key]: [string, unknown]) => own.length === 1 || present.has(key) || present.size === 0;
    return own
      .filter(isMine)
      .map(
        ([key, section], _, kept) => [present.size > 1 || kept.length > 1 ? `${name}_${key}` : name, section] as const,
      );
  });
  return {
    platform: platforms.size === 1 ? [...platforms][0] : "other",
    pixel: stack("pixel"),
    array: samples.some(({ data }) => data.spatial?.array) ? stack("array") : undefined,
    sections: record(sections),
  };
}

async function mergeValues(scope: Scope, all: Dataset[], alignment: Alignment, layerNames: string[]) {
  const quietly = <Result>(work: () => Promise<Result>) => scope.control.part(1, 1, work);
  const allCounts = all.map((data) => data.counts);
  const counts = allCounts.every((matrix) => matrix !== undefined)
    ? await scope.control.part(0, 0.9, () => stackMatrices(scope, allCounts, alignment))
    : undefined;
  const layers: [string, Matrix][] = [];
  for (const name of layerNames) {
    const parts = all.map((data) => data.layers[name]);
    layers.push([
      name,
      sharedNormalization(parts, allCounts, counts) ?? (await quietly(() => stackMatrices(scope, parts, alignment))),
    ]);
  }
  const assays: [string, Assay][] = [];
  for (const name of new Set(all.flatMap((data) => Object.keys(data.assays)))) {
    assays.push([
      name,
      await quietly(() =>
        stackAssays(
          scope,
          all.map((data) => data.assays[name] ?? data.nCells),
        ),
      ),
    ]);
  }
  const raws = all.map((data) => data.raw);
  const raw = raws.every((part) => part !== undefined) ? await quietly(() => stackAssays(scope, raws)) : undefined;
  scope.control.progress(1);
  return { counts, layers: record(layers), assays: record(assays), raw };
}

/**
 * Joins samples into one Dataset, matching genes by id. Cells get the column `sample`, and barcodes that start with
 * it; the old ones are in `originalBarcode`. Each sample's metadata and history go under `metadata.samples`.
 * Embeddings, graphs, and layers that some sample lacks are left out with a warning.
 */
export async function merge(
  samples: Readonly<Record<string, Dataset>> | readonly Dataset[],
  options: MergeOptions = {},
): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("merge", options, rules);
  const named = listSamples(samples);
  const all = named.map(({ data }) => data);
  const tables = all.map(({ genes }) => genes);
  const alignment = alignGenes(settings.matchSymbols ? reconcileGenes(tables) : tables, settings.genes);
  if (alignment.shared === 0) {
    const firstIds = named.map(({ name, data }) => `${name}: ${listSome(data.genes.head(2).strings("id"))}`).join("; ");
    throw new CytosolError(
      "BAD_DATA",
      `merge: no gene id is in every sample (${firstIds}). ${settings.matchSymbols ? "No symbol is either: check that they are of one species, and name genes alike" : "Set matchSymbols, or give all samples the same kind of id with withGeneColumns({ id })"}.`,
    );
  }
  const layerNames = Object.keys(all[0].layers).filter((name) =>
    all.every((data) => data.layers[name]?.kind === all[0].layers[name].kind),
  );
  const values = await compute(control, (scope) => mergeValues(scope, all, alignment, layerNames));

  const leftOut = new Set(
    all.flatMap((data) => [
      ...(["counts", "raw"] as const).filter((part) => data[part] && !values[part]),
      ...Object.keys(data.layers).flatMap((name) => (layerNames.includes(name) ? [] : `layers.${name}`)),
      ...PER_SAMPLE.flatMap((group) => Object.keys(data[group]).map((name) => `${group}.${name}`)),
      ...data.genes.names.flatMap((name) => (alignment.genes.has(name) ? [] : `genes.${name}`)),
    ]),
  );
  if (leftOut.size > 0)
    control.warn(
      `Left out, because they differ between samples: ${listSome([...leftOut], 20)}. Compute them again on the merged data.`,
    );
  const partial = alignment.genes.length - alignment.shared;
  if (partial > 0)
    control.warn(
      `Some samples lack ${plural(partial, "gene")}, counted as zero there, which can look like a difference between samples. Consider genes: "intersection".`,
    );

  const inAll = Array.from(alignment.sources[0], (_, gene) => alignment.sources.every((source) => source[gene] >= 0));
  return new Dataset({
    ...values,
    cells: Table.concat(named.map(cellsOf)),
    genes: partial > 0 ? alignment.genes.with<Gene>({ [IN_ALL_SAMPLES]: inAll }) : alignment.genes,
    spatial: mergeSpatial(named),
    metadata: {
      samples: Object.fromEntries(named.map(({ name, data: { metadata, history } }) => [name, { metadata, history }])),
    },
  }).withStep("merge", { ...settings, samples: named.map(({ name }) => name) });
}
