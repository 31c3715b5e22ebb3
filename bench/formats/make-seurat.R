# Saves a 10x .h5 as a Seurat object with counts, normalised data and 200 scaled genes, as saveRDS does by default.
suppressMessages(library(Seurat))
paths <- commandArgs(TRUE)
object <- suppressWarnings(CreateSeuratObject(Read10X_h5(paths[1])))
object <- NormalizeData(object, verbose = FALSE)
abundant <- head(order(-Matrix::rowSums(GetAssayData(object))), 200)
saveRDS(ScaleData(object, features = rownames(object)[abundant], verbose = FALSE), paths[2])
