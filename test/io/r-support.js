import { read } from "../../src/index.ts";

export const R_CASES = [
  "sce-citeseq-rda",
  "sce-old-rda",
  "sce-rds-gzip",
  "seurat-sct-rds-gzip",
  "seurat-v2-rda",
  "seurat-v3-rda",
  "seurat-v4-rda-bzip2",
  "seurat-v5-split-layers-rds",
  "seurat-v5-visiumv1-rds",
  "seurat-v5-visiumv2-rds-xz",
  "spe-rda-bzip2",
];

/** The Dataset, and its warnings as one text. */
export async function readNoting(source, options) {
  const messages = [];
  const data = await read(source, { ...options, onWarning: ({ message }) => messages.push(message) });
  return { data, warnings: messages.join("\n") };
}
