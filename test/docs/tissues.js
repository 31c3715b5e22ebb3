// The simulated data behind the examples' files. Genes bear the real names that the examples use, and mean nothing.
import { Dataset, simulate } from "../../src/index.ts";
import { simulateTags } from "../droplets/hashing/support.js";
import { toCells, toSparse } from "../support/matrices.js";
import { seeded } from "../support/numbers.js";
import { cyclingStudy } from "../support/study.js";

export const TYPES = ["T", "B", "NK"];
const MARKERS = [
  ["CD3E", "LYZ", "MBP"],
  ["MS4A1", "CD79A", "PCP4", "FOS", "JUN"],
  ["NKG7", "GZMB", "PRF1", "GNLY", "SNAP25"],
];
const SIZE = { genes: 420, types: 3, depth: 4000 };

function once(make) {
  let made;
  return () => (made ??= make());
}

function named(data) {
  const symbol = data.genes.strings("symbol").slice();
  for (const [type, names] of MARKERS.entries()) {
    const own = data.genes.where(({ markerOf }) => markerOf === `type${type}`);
    for (const [at, name] of names.entries()) symbol[own[at]] = name;
  }
  const genes = data.genes.with({ symbol, id: symbol.map((_, gene) => `ENSG${String(gene).padStart(11, "0")}`) });
  const cellType = data.cells.strings("cellType").map((type) => TYPES[type.at(-1)]);
  return data.with({ genes, cells: data.cells.with({ cellType }) });
}

/** Six donors, half of them treated, in two batches. The odd ones are shallower, and every third cell cycles. */
export const study = once(async () => {
  const data = named(await cyclingStudy({ ...SIZE, cells: 420, samples: ["a", "b"], thinning: 0.6 }));
  const donors = Array.from(data.cells, (_, cell) => (2 * Math.floor(cell / 6) + (cell % 2)) % 6);
  const cells = data.cells.without("sample").with({
    donor: donors.map((donor) => `donor${donor + 1}`),
    treatment: donors.map((donor) => (donor < 3 ? "control" : "treated")),
    batch: donors.map((donor) => `day${1 + (donor % 2)}`),
    chemistry: donors.map((donor) => `v${2 + (donor % 2)}`),
  });
  return data.with({ cells });
});

export const cells = once(async () => named(await cyclingStudy({ ...SIZE, cells: 240 })));
export const spots = once(async () => named(await simulate({ ...SIZE, cells: 144, layout: "hexagonal" })));

const BINS = { genes: 400, types: 4, domains: 2, layout: "square" };
export const bins = once(() => simulate({ ...BINS, cells: 2500, depth: 300 }));
export const binReference = once(() => simulate({ ...BINS, cells: 400, depth: 2000 }));

/** Each type's marker genes. */
export async function markersOfTypes() {
  const { genes } = await cells();
  return TYPES.map((name, type) => [name, genes.filter((gene) => gene.markerOf === `type${type}`).strings("symbol")]);
}

/** The cells, and then empty droplets that hold a little of any cell's RNA. */
export async function droplets() {
  const { counts, genes, cells: about } = await cells();
  const full = await toCells(counts);
  const random = seeded(5);
  const molecules = full.slice(0, 60).flatMap((cell) => cell.flatMap((count, gene) => Array(count).fill(gene)));
  const empty = Array.from({ length: 1000 }, () => {
    const droplet = Array(genes.length).fill(0);
    for (let left = Math.ceil(50 * Math.exp(0.5 * random.normal())); left > 0; left--)
      droplet[molecules[random.below(molecules.length)]]++;
    return droplet;
  });
  const barcode = [...about.strings("barcode"), ...empty.map((_, at) => `empty-${at}`)];
  return new Dataset({ counts: toSparse([...full, ...empty]), genes, cells: { barcode } });
}

/** The cells with four hashtags, and each one's `truth`. */
export async function hashed() {
  const data = await cells();
  const { names, rows, truth } = simulateTags({ nCells: data.nCells });
  const tags = new Dataset({
    counts: toSparse(truth.map((_, cell) => rows.map((row) => row[cell]))),
    genes: { id: names },
  });
  return { truth, data: data.with({ assays: { "Antibody Capture": { matrix: tags.counts, genes: tags.genes } } }) };
}
