// The folders of data/formats that are not R's.
export const INSTRUMENT_CASES = [
  ...["probe", "v2", "v2-two-genomes", "v3", "v3-antibody"].map((name) => `10x-h5-${name}`),
  ...["v2-mtx", "v2-raw-and-filtered", "v3-mtx", "v3-mtx-antibody", "v3-mtx-two-types"].map(
    (name) => `cellranger-${name}`,
  ),
  ...["cite-seq-count", "kallisto-bustools", "kallisto-bustools-velocity", "raw-droplets-neurons900"],
  ...["spaceranger-v1", "spaceranger-v2-tiny", "spaceranger-v3-cytassist", "visium-hd-2um", "visium-hd-8um"],
  ...["xenium-parquet", "xenium-v1-mouse-brain"],
];

/** With where the counts are. */
export const ANNDATA_CASES = {
  "h5ad-0.6-fixture": "X",
  "h5ad-0.7.8-fixture": "X",
  "h5ad-all-encodings": "layers/counts",
  "h5ad-csc-lzf": "X",
  "h5ad-csr-counts": "X",
  "h5ad-dense-raw-layers": "layers/counts",
  "h5ad-legacy-pbmc68k": null,
  "h5ad-visium": null,
};
