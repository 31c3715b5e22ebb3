// Real cells with published labels, the marker lists to name them with, and what counts as the right lineage.
// The maps from names to lineages are model-labelled.
import { analyze, Dataset, Embedding, normalize, qcMetrics, read, readMarkers, readTable } from "cytosol";
import { sharedPath } from "../paths.js";

const quiet = { onWarning() {} };

const MORE_BLOOD_NAMES = [
  [/^CD[48]/, "T"],
  [/Monocyte/, "Mono"],
  [/^B cells|B$/, "B"],
  [/NK/, "NK"],
  [/Dendritic/, "DC"],
];
/** The first match holds. */
const BRAIN_NAMES = [
  [/^Unassigned/, "none"],
  [/astro|bergmann/i, "astrocyte"],
  [/choroid/i, "choroid"],
  [/ependym/i, "ependymal"],
  [/fibroblast|mening|_tip/i, "fibroblast"],
  [/endothelial/i, "endothelial"],
  [/mural|pericyte|smooth/i, "mural"],
  [/macroph|microgl/i, "myeloid"],
  [/dendro|NG2/i, "oligodendrocyte"],
  [/neuron|neuroblast|purkinje|pyramidal|granule|cajal|basket|chandelier|martinotti|gaba|glutam|CA1|mossy/i, "neuron"],
];
const firstMatch = (patterns, name) => patterns.find(([pattern]) => pattern.test(name))?.[1];

async function pbmc3k() {
  const cells = await readTable(sharedPath("reference/slimr/input_cells.tsv"));
  const all = (await qcMetrics(await read(sharedPath("data/pbmc3k")))).filterGenes((gene) => gene.nCells >= 3);
  const umap = new Embedding(
    [...cells].flatMap((cell) => [cell.UMAP_1, cell.UMAP_2]),
    2,
  );
  const data = all.selectCells(cells.strings("barcode")).with({ embeddings: { umap } });
  return normalize(data.withCellColumns({ cluster: cells.factor("cluster"), label: cells.column("label") }));
}

async function kang() {
  const labels = await readTable(sharedPath("data/kang-pbmc-8k/labels.tsv"));
  const data = (await read(sharedPath("data/kang-pbmc-8k"))).withCellColumns({ label: labels.column("cell_type") });
  return (await analyze(data, quiet)).data;
}

async function pbmc68k() {
  const { raw, cells, embeddings } = await read(sharedPath("data/formats/h5ad-legacy-pbmc68k"), quiet);
  const data = new Dataset({ layers: { normalized: raw.matrix }, genes: raw.genes, cells, embeddings });
  return data.withCellColumns({ cluster: cells.factor("louvain"), label: cells.column("bulk_labels") });
}

/** The published types serve as clusters. */
async function brain(folder, counts, types, names) {
  const inFolder = (name) => sharedPath("data", folder, "reference", name);
  const pairs = async (name) => {
    const table = await readTable(inFolder(name), quiet);
    const [keys, values] = table.names.map((column) => table.strings(column));
    return new Map(keys.map((key, row) => [key, values[row]]));
  };
  const [data, typeOf, nameOf] = [
    await read(inFolder(counts), quiet),
    await pairs(types),
    names && (await pairs(names)),
  ];
  const label = data.cells.strings("barcode").map((barcode) => nameOf?.get(typeOf.get(barcode)) ?? typeOf.get(barcode));
  return normalize(data.withCellColumns({ label, cluster: label }));
}

/** Yields `{ name, data, lists, isRight(label, cellType) }`. Each Dataset has the columns `cluster` and `label`. */
export async function* labelledData() {
  const list = (name, options) => readMarkers(sharedPath(name), { ...quiet, ...options });
  const map = await readTable(sharedPath("reference/slimr/lineage_map.tsv"));
  const lineages = new Map(Array.from(map, ({ name, lineage }) => [name, lineage]));
  const blood = {
    lists: {
      PanglaoDB: await list("reference/slimr/lists/panglao.tsv"),
      CellMarker: await list("reference/slimr/lists/cellmarker.tsv"),
    },
    isRight: (label, type) =>
      (lineages.get(label) ?? firstMatch(MORE_BLOOD_NAMES, label) ?? label) === lineages.get(type),
  };
  yield { name: "pbmc3k", data: await pbmc3k(), ...blood };
  yield { name: "kang-pbmc-8k", data: await kang(), ...blood };
  yield { name: "pbmc68k, 765 genes", data: await pbmc68k(), ...blood };

  const mouse = {
    lists: {
      PanglaoDB: await list("reference/slimr/lists/panglao_mouse_brain.tsv"),
      CellMarker: await list("data/markers/official/Cell_marker_Mouse.xlsx", {
        tissue: "Brain",
        cellClass: "Normal cell",
      }),
    },
    // The published types that match no pattern are all kinds of neuron.
    isRight: (label, type) => (firstMatch(BRAIN_NAMES, label) ?? "neuron") === firstMatch(BRAIN_NAMES, type),
  };
  const cerebellum = await brain("rctd-cerebellum", "dge.csv", "meta_data.csv", "cell_type_dict.csv");
  yield { name: "cerebellum, 384 genes", data: cerebellum, ...mouse };
  yield {
    name: "hippocampus, 307 genes",
    data: await brain("rctd-hippocampus", "counts.csv", "cell_types.csv"),
    ...mouse,
  };
}
