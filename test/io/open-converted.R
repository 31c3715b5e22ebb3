# Prints what Seurat sees in the files that cytosol wrote in this folder.
seen <- function(counts) {
  list(values = t(as.matrix(counts)), barcodes = colnames(counts), genes = rownames(counts))
}
cat(jsonlite::toJSON(list(
  folder = lapply(Seurat::Read10X("folder"), seen),
  h5 = lapply(Seurat::Read10X_h5("data.h5"), seen)
)))
