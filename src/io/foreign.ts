// Files that users bring and cytosol does not read. Each is recognised by its content, and the error says what to do.
import { startsWith } from "./content.ts";
import type { Hdf5Node } from "./hdf5/node.ts";
import { PARQUET_SIGNATURE } from "./parquet/file.ts";
import { unsupported } from "./problems.ts";
import { baseName, type InputFile } from "./source.ts";

const NOT_READ = "which cytosol does not read";
const ZARR = `is a Zarr store, ${NOT_READ}. Convert it in Python: anndata.read_zarr("FILE").write_h5ad("data.h5ad"). Of SpatialData, give the store under tables/; of Xenium, use cell_feature_matrix.h5.`;
const ZARR_MARK = /(^|\/)(\.zgroup|\.zarray|\.zattrs|zarr\.json)/;
const fromR = (kind: string, call: string) => `is ${kind}, ${NOT_READ}. Convert it in R: saveRDS(${call}, "data.rds").`;

/** Members that the root has, and the message. */
const HDF5_KINDS: [string[], string][] = [
  [
    ["matrix", "row_attrs", "col_attrs"],
    `is a loom file, ${NOT_READ}. Convert it in Python: anndata.io.read_loom("FILE").write_h5ad("data.h5ad").`,
  ],
  [["assays", "cell.names"], fromR("an h5Seurat file", 'SeuratDisk::LoadH5Seurat("FILE")')],
  [
    ["mod", "obs"],
    `is a MuData file, ${NOT_READ}. Save one modality in Python: mudata.read_h5mu("FILE")["rna"].write_h5ad("data.h5ad").`,
  ],
  [
    ["umi"],
    "is Cell Ranger's molecule_info.h5, which lists molecules and holds no matrix. Give filtered_feature_bc_matrix.h5 from the same folder, or count in R with DropletUtils::read10xMolInfo and makeCountMatrix.",
  ],
  [
    ["feature_slices"],
    "is Visium HD's feature_slice.h5, which holds no matrix. Give the folder that has binned_outputs.",
  ],
];

const SIGNATURES: [string, string][] = [
  ["\x0b\x0e\x0a\x0c", fromR("a .qs file", 'qs::qread("FILE")')],
  ["\x0b\x0e\x0a\xc1", fromR("a .qs2 file", 'qs2::qs_read("FILE")')],
  ["\x0b\x0e\x0a\xcd", fromR("a qdata file", 'qs2::qd_read("FILE")')],
  [PARQUET_SIGNATURE, "is a Parquet table, not a matrix. Give the folder that has both it and the matrix."],
];
const TAR_MARK_AT = 257;

export function refuseForeignHdf5(root: Hdf5Node): void {
  const [, message] = HDF5_KINDS.find(([members]) => members.every((name) => root.names().includes(name))) ?? [];
  if (message) throw unsupported(root.file.name, message);
}

/** `head` is the start of the content. */
export function refuseForeign({ name }: InputFile, head: Uint8Array): void {
  const [, message] = SIGNATURES.find(([signature]) => startsWith(head, signature)) ?? [];
  if (message) throw unsupported(name, message);
  if (startsWith(head.subarray(TAR_MARK_AT), "ustar")) {
    throw unsupported(name, "is a tar archive. Unpack it with tar -xf, and give the folder.");
  }
  if (!startsWith(head, "PK\x03\x04")) return;
  const text = new TextDecoder("latin1").decode(head);
  if (/\.zgroup|\.zarray|\.zattrs|zarr\.json/.test(text)) throw unsupported(name, ZARR);
  const isWorkbook = /\[Content_Types\]\.xml|xl\/(workbook|worksheets)/.test(text);
  if (!isWorkbook) throw unsupported(name, "is a zip archive. Unpack it, and give the folder.");
}

export function refuseZarr(name: string, files: readonly InputFile[]): void {
  if (files.some((file) => ZARR_MARK.test(baseName(file)))) throw unsupported(name, ZARR);
}
