import { numbered } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor } from "../data/factor.ts";
import { plural } from "../data/format.ts";
import { integer, number, oneOf, optional, type Rules, resolveOptions } from "../data/options.ts";
import { compute } from "../engine/compute.ts";
import { stream } from "../engine/random.ts";
import { drawCounts } from "./counts.ts";
import { fewestGenes, MITO_GENES, simulatedGenes } from "./genes.ts";
import { type Layout, layOut } from "./layout.ts";

export interface SimulateOptions extends ControlOptions {
  /** How many cells. Default 3,000. */
  cells?: number;
  /** How many genes. Default 10,000. */
  genes?: number;
  /** Cell types, each with up to 40 marker genes. Later ones are rarer. Default 8. */
  types?: number;
  /** Layers of tissue, each rich in some of the types. Default 4, or `types` if that is less. */
  domains?: number;
  /** The median number of counts in a cell. Default 2,500. */
  depth?: number;
  /** The share of cells that are shallow and have 15 to 50% mitochondrial counts. Default 0.03. */
  poorShare?: number;
  /** Spots as on Visium ("hexagonal", the default), bins as on Visium HD ("square"), or scattered cells ("random"). */
  layout?: Layout;
  /** Default 0. */
  seed?: number;
}

const DEFAULT_DOMAINS = 4;

const rules = {
  cells: integer({ min: 1, max: 2 ** 27 }).or(3000),
  genes: integer({ min: 1, max: 2 ** 20 }).or(10_000),
  types: integer({ min: 1, max: 200 }).or(8),
  domains: optional(integer({ min: 1 })),
  depth: number({ min: 1, max: 1e7 }).or(2500),
  poorShare: number({ min: 0, max: 1 }).or(0.03),
  layout: oneOf("hexagonal", "square", "random").or("hexagonal"),
  seed: integer().or(0),
} satisfies Rules<SimulateOptions>;

function checkSizes(nGenes: number, nTypes: number, nDomains: number): void {
  const types = plural(nTypes, "type");
  if (nGenes < fewestGenes(nTypes)) {
    throw new CytosolError(
      "BAD_OPTION",
      `simulate: genes must be at least ${fewestGenes(nTypes)} to give ${types} their markers, but is ${nGenes}.`,
    );
  }
  if (nDomains > nTypes) {
    throw new CytosolError(
      "BAD_OPTION",
      `simulate: each domain needs a type of its own, but there are ${nDomains} domains and ${types}.`,
    );
  }
}

/**
 * Simulated tissue: negative-binomial counts of cell types that shade into each other, laid out in domains.
 * The truth is in the cells' `cellType`, `trueDomain` and `poor`, and the genes' `markerOf`.
 */
export async function simulate(options: SimulateOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("simulate", options, rules);
  const { cells: nCells, genes: nGenes, types: nTypes, depth, poorShare, layout, seed } = settings;
  const nDomains = settings.domains ?? Math.min(DEFAULT_DOMAINS, nTypes);
  checkSizes(nGenes, nTypes, nDomains);
  const typeNames = numbered("type", nTypes);
  const genes = simulatedGenes(nGenes, typeNames);

  const { counts, spatial, types, domains, poor } = await compute(control, async (scope) => {
    const model = { nGenes, nMito: MITO_GENES, nTypes, profiles: scope.f64(nTypes * nGenes) };
    const [types, domains, poor] = [scope.i32(nCells), scope.i32(nCells), scope.zeros(Uint8Array, nCells)];

    const spatial = await control.part(0, 0, async () => {
      const markerOf = scope.put(genes.factor("markerOf").codes);
      const geneArgs = { ...model, markerOf, stream: stream(seed, "simulate.genes") };
      await scope.parallel("simulateGenes", { count: nGenes, chunkSize: 4096 }, geneArgs);
      await scope.parallel("abundancesToShares", { count: nTypes, chunkSize: 16 }, model);

      const { spatial, ...extent } = await layOut(scope, nCells, layout, seed);
      const tissue = { ...extent, pixel: scope.putAs(Float64Array, spatial.pixel.values), domains, types, poor };
      const cellArgs = { ...tissue, nTypes, nDomains, poorShare, stream: stream(seed, "simulate.tissue") };
      await scope.parallel("populateTissue", { count: nCells, chunkSize: 1 << 14 }, cellArgs);
      return spatial;
    });

    const countArgs = { ...model, types, poor, medianDepth: depth, stream: stream(seed, "simulate.counts") };
    const counts = await drawCounts(scope, nCells, countArgs);
    return { counts, spatial, types: scope.take(types), domains: scope.take(domains), poor: scope.take(poor) };
  });

  const cells = {
    barcode: numbered("simulated-cell-", nCells),
    cellType: new Factor(types, typeNames),
    trueDomain: new Factor(domains, numbered("domain", nDomains)),
    poor: Array.from(poor, Boolean),
  };
  const data = new Dataset({ counts, cells, genes, spatial, metadata: { simulated: true } });
  return data.withStep("simulate", { ...settings, domains: nDomains });
}
