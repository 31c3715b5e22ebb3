// What the standard workflow does differently for the bins of Visium HD.
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { formatCount } from "../data/format.ts";
import { median } from "../data/order-statistics.ts";
import { banksy } from "../spatial/banksy/banksy.ts";
import { binSizesOf } from "../spatial/rebin/bin-size.ts";
import { rebin } from "../spatial/rebin/rebin.ts";
import type { AnalyzeOptions, Settings } from "./settings.ts";

/** Smaller bins have too few counts to cluster. It is also where Space Ranger's own analysis starts. */
const LEAST_BIN_SIZE = 8;
/** Seurat's choice for a Visium HD slide. */
const SKETCH_BINS = 50_000;
/** A bin holds parts of cells, so its mitochondrial share says more of the tissue than of damage. */
const MAX_MITO = 50;
/** With a lower median count, clusters mostly follow noise. */
const SHALLOW = 50;
export const DOMAIN_DEFAULTS = { lambda: 0.8, resolution: 0.2 };

/** Only bins that are all but empty go: 10 genes at 8 µm, 20 at 16 µm, and never more than for cells. */
const fewestGenes = (binSize: number) => Math.min(200, Math.ceil(1.25 * binSize));

/** The options, with what was left out set to suit bins. Other data's are returned as they are. */
export function withBinDefaults(data: Dataset, options: AnalyzeOptions): AnalyzeOptions {
  const [present, ...others] = binSizesOf(data);
  if (present === undefined) return options;
  const binSize = options.binSize ?? (others.length > 0 ? undefined : present * Math.ceil(LEAST_BIN_SIZE / present));
  return {
    ...options,
    binSize,
    minGenes:
      options.minGenes ?? Math.min(fewestGenes(binSize ?? Math.min(present, ...others)), options.maxGenes ?? Infinity),
    maxMito: options.maxMito ?? (options.adaptive ? undefined : MAX_MITO),
    domains: options.domains ?? true,
  };
}

/** How many cells of each sample to sketch where nothing was asked for, if any. */
export function defaultSketch(data: Dataset): number | undefined {
  return binSizesOf(data).length > 0 ? SKETCH_BINS : undefined;
}

/** Before any long work. */
export function checkSpatial(data: Dataset, { domains, lambda, kGeom, domainResolution }: Settings): void {
  const [name] = Object.entries({ lambda, kGeom, domainResolution }).find(([, value]) => value !== undefined) ?? [];
  if (name && !domains) throw new CytosolError("BAD_OPTION", `The option ${name} needs the option domains.`);
  if (typeof domains === "number" && domainResolution !== undefined)
    throw new CytosolError(
      "BAD_OPTION",
      "The option domainResolution cannot be given with a number of domains, which sets it.",
    );
  if (domains && !data.spatial)
    throw new CytosolError(
      "BAD_DATA",
      "The option domains needs positions, and this data has none. Read the folder that has the spatial files.",
    );
}

export function needsRebinning(data: Dataset, { binSize }: Settings): boolean {
  const sizes = binSizesOf(data);
  return binSize !== undefined && (sizes.length === 0 || sizes.some((size) => size !== binSize));
}

export function enlargeBins(data: Dataset, { control, binSize = LEAST_BIN_SIZE }: Settings): Promise<Dataset> {
  return rebin(data, { ...control.options, binSize });
}

export function warnOfShallowBins(data: Dataset, { control, binSize }: Settings): void {
  if (binSize === undefined) return;
  const typical = median(data.cells.numbers("nCounts"));
  if (typical >= SHALLOW) return;
  control.warn(
    `The median bin of ${binSize} µm has only ${formatCount(Math.round(typical))} counts, so clusters will be noisy. Larger bins are deeper: set the option binSize to ${2 * binSize}.`,
  );
}

/** BANKSY's graph is left out of the result: on a whole slide it is as large as the counts. */
export async function addDomains(data: Dataset, settings: Settings): Promise<Dataset> {
  const { control, domains, kGeom, seed, domainResolution = DOMAIN_DEFAULTS.resolution } = settings;
  const goal = typeof domains === "number" ? { k: domains } : { resolution: domainResolution };
  const lambda = settings.lambda ?? (data.spatial?.platform === "visium-hd" ? DOMAIN_DEFAULTS.lambda : undefined);
  const found = await banksy(data, { ...control.options, ...goal, lambda, kGeom, seed });
  return found.with({ graphs: data.graphs });
}
