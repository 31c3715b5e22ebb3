// The parts of the Visium HD benchmark, each of which runs in a process of its own.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { analyze, Dataset, Embedding, qcMetrics, read, rebin, simulate } from "cytosol";
import { adjustedRandIndex } from "../../../test/support/rand-index.js";
import { plantRareType } from "../../data/rare-type.js";
import { writeVisiumHd } from "../../data/visium-hd.js";
import { timed } from "../../measure.js";
import { seeded } from "../../random.js";

/** The median count of a bin of 8 µm. */
const DEPTH = 500;
const SMALL_BINS_IN_ONE = 16;

export async function makeSlide({ bins, genes, folder }) {
  const tissue = await simulate({ cells: bins, genes, types: 12, domains: 6, depth: DEPTH, layout: "square", seed: 1 });
  const data = plantRareType(await qcMetrics(tissue), 0.002);
  const barcodes = await writeVisiumHd(folder, data, 8);
  const nonzeros = data.cells.numbers("nGenes").reduce((sum, size) => sum + size);
  return { barcodes, types: data.cells.strings("cellType"), domains: data.cells.strings("trueDomain"), nonzeros };
}

export async function analyzeSlide({ folder, sketch }) {
  const { result: bins, seconds: reading } = await timed(() => read(folder));
  const { data, seconds } = await analyze(bins, { sketch });

  const truth = JSON.parse(readFileSync(join(folder, "truth.json"), "utf8"));
  const placeOf = new Map(truth.barcodes.map((barcode, place) => [barcode, place]));
  const kept = data.cells.strings("barcode").map((barcode) => placeOf.get(barcode));
  const [types, domains] = [truth.types, truth.domains].map((labels) => kept.map((place) => labels[place]));
  const [clusters, found] = [data.cells.strings("cluster"), data.cells.strings("domain")];
  const rareShare = (test) =>
    types.filter((type, bin) => type === "rare" && test(bin)).length / types.filter((_, bin) => test(bin)).length;
  const ofRare = clusters.filter((_, bin) => types[bin] === "rare").sort();
  const own = ofRare[ofRare.length >> 1];
  const inSketch = data.cells.numbers("inSketch");
  return {
    seconds: { read: reading, ...seconds },
    clusters: new Set(clusters).size,
    domains: new Set(found).size,
    clusterAgreement: adjustedRandIndex(clusters, types),
    domainAgreement: adjustedRandIndex(found, domains),
    rareInSketch: rareShare((bin) => inSketch[bin]),
    rareRecall: ofRare.filter((cluster) => cluster === own).length / ofRare.length,
    rarePrecision: rareShare((bin) => clusters[bin] === own),
  };
}

/** The counts are those of 50,000 bins over and over, which costs `rebin` as much as new ones. */
export async function rebinSlide({ side }) {
  const source = await simulate({ cells: 50_000, genes: 18_000, depth: DEPTH / SMALL_BINS_IN_ONE });
  const random = seeded(1);
  const places = Int32Array.from({ length: side ** 2 }, (_, bin) => bin);
  for (let bin = places.length - 1; bin > 0; bin--) {
    const other = random.below(bin + 1);
    [places[bin], places[other]] = [places[other], places[bin]];
  }
  const array = Float64Array.from({ length: 2 * places.length }, (_, at) =>
    at % 2 ? places[at >> 1] % side : Math.floor(places[at >> 1] / side),
  );
  const copies = Math.ceil(places.length / source.nCells);
  const { storage } = source.counts;
  const repeated = new storage.constructor(Array(copies).fill(storage.blocks).flat(), storage.nGenes);
  const data = new Dataset({
    counts: new source.counts.constructor(repeated, { kind: "counts" }).selectCells(places.map((_, bin) => bin)),
    cells: {
      barcode: Array.from(places, (_, bin) => ["s_002um", array[2 * bin], `${array[2 * bin + 1]}-1`].join("_")),
    },
    genes: source.genes,
    spatial: {
      platform: "visium-hd",
      array: new Embedding(array, 2),
      pixel: new Embedding(
        array.map((place) => 7.3 * place),
        2,
      ),
      sections: {},
    },
  });
  return (await timed(() => rebin(data, { binSize: 8 }))).seconds;
}
