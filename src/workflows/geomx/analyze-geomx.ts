import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { resolveOptions } from "../../data/options.ts";
import { Key, requireLayer } from "../../data/require.ts";
import type { Row, Table } from "../../data/table.ts";
import { version } from "../../engine/generated/version.ts";
import type { CorrectionRow } from "../../geomx/compare.ts";
import { factorColumns } from "../../geomx/correct.ts";
import { normalizeRegions } from "../../geomx/normalize.ts";
import { GEOMX_KEY, type GeoMxRecord, UNCORRECTED_PCA } from "../../geomx/record.ts";
import { reduceRegions } from "../../geomx/reduce.ts";
import type { TuneCorrectionRow } from "../../geomx/tune.ts";
import { CORRECTED, LOG_CPM } from "../../geomx/values.ts";
import { freeName } from "../../io/h5ad/notes.ts";
import type { VoomRow } from "../../markers/pseudobulk/voom.ts";
import { umap } from "../../reduce/umap.ts";
import { groupContrasts } from "./contrasts.ts";
import { correct, warnOfConfounding } from "./correction.ts";
import { combine, studyOf } from "./groups.ts";
import { type AnalyzeGeoMxOptions, geoMxRules, type Settings } from "./options.ts";
import { checkQuality } from "./quality.ts";
import { checkTestable, testGenes } from "./test-genes.ts";

export interface GeoMxAnalysis {
  /** The regions and genes that passed QC, with every layer and embedding. `report` makes its page. */
  data: Dataset;
  /** Every region that was given: `barcode`, `keep`, the `reason` if not, its annotation and its QC. */
  regions: Table;
  /** The search for k, unless the batches allow none. */
  tuning?: Table<TuneCorrectionRow>;
  /** The groups and the batches, before correction and after each method. */
  comparison: Table<CorrectionRow>;
  /** With `contrasts`: every gene in each. */
  tests?: Table<VoomRow>;
}

const STEP = "analyzeGeoMx";
const GROUPS = "biology";
/** scater's, which standR's guide uses. */
const UMAP_NEIGHBORS = 15;

/** Adds the groups' column, and drops what an earlier analysis left. */
async function start(input: Dataset, { control, batch, biology }: Settings) {
  requireLayer(STEP, input, "counts");
  const columns = [biology].flat();
  for (const column of [batch, ...columns]) input.cells.column(column);
  if (columns.includes(batch)) {
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: ${describe(batch)} is both the batch to remove and biology to keep. Leave it out of the option biology.`,
    );
  }
  const groups = combine(input.cells, columns);
  const isTaken = (name: string) => input.cells.has(name) && input.cells.strings(name).join() !== [...groups].join();
  const groupBy = freeName(GROUPS, isTaken);
  const { [CORRECTED]: _corrected, ...layers } = input.layers;
  const { [UNCORRECTED_PCA]: _uncorrected, ...embeddings } = input.embeddings;
  const cells = input.cells.without(...factorColumns(input)).with<Row>({ [groupBy]: groups });
  const data = input.with({ layers, embeddings, cells });
  if (LOG_CPM in layers) return { data, groupBy };
  return { data: await normalizeRegions(data, { ...control.options, method: "CPM", key: LOG_CPM }), groupBy };
}

async function embed(input: Dataset, { control, layer, seed }: Settings): Promise<Dataset> {
  const { options } = control;
  let data = input;
  if (CORRECTED in data.layers) data = await reduceRegions(data, { ...options, layer, key: UNCORRECTED_PCA });
  data = await reduceRegions(data, options);
  data = await reduceRegions(data, { ...options, method: "mds" });
  return umap(data, { ...options, embedding: Key.pca, k: UMAP_NEIGHBORS, metric: "euclidean", seed });
}

/**
 * standR's workflow, on what `readGeoMx` gives: QC of genes and regions, normalisation, control genes, the search for k,
 * batch correction and its comparison with the other methods, PCA, MDS and UMAP, and with `contrasts` limma-voom.
 * `onProgress` hears from each of those functions in turn.
 */
export async function analyzeGeoMx(input: Dataset, options: AnalyzeGeoMxOptions): Promise<GeoMxAnalysis> {
  const settings = resolveOptions(STEP, options ?? {}, geoMxRules);
  const { control, contrasts: _contrasts, ...given } = settings;
  const { batch, minCounts, layer, normalization: method, lengthColumn } = settings;
  const { data: grouped, groupBy } = await start(input, settings);
  const { data: checked, regions } = await checkQuality(grouped, groupBy, settings);
  const study = studyOf(checked, groupBy, batch);
  const contrasts = settings.contrasts === undefined ? [] : groupContrasts(checked, study, settings);
  checkTestable(contrasts, study, settings);

  const normalized = await normalizeRegions(checked, { ...control.options, method, lengthColumn });
  const { data: corrected, correction, k, tuning, comparison } = await correct(normalized, study, groupBy, settings);
  warnOfConfounding(corrected, study, correction, settings);
  const data = await embed(corrected, settings);
  const tests = contrasts.length > 0 ? await testGenes(data, study, { contrasts, correction }, settings) : undefined;

  const biology = [settings.biology].flat();
  const confounded = contrasts.filter((contrast) => contrast.confounded).map(({ name }) => name);
  const optional = Object.entries({ k, tuning, tests, confounded: tests && confounded }).filter(([, own]) => own);
  const facts = { batch, biology, groupBy, minCounts, correction, layer, regions };
  const record: GeoMxRecord = {
    ...facts,
    comparison: comparison as Table<object> as Table,
    ...Object.fromEntries(optional),
  };
  return {
    data: data
      .with({ metadata: { ...data.metadata, [GEOMX_KEY]: record, [Key.version]: version } })
      .withStep(STEP, { ...given, biology, correction, k, contrasts: tests && contrasts.map(({ name }) => name) }),
    regions,
    tuning,
    comparison,
    tests,
  };
}
