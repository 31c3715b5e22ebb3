suppressPackageStartupMessages(library(Seurat))

arguments <- commandArgs(trailingOnly = TRUE)
seconds <- list()
timed <- function(step, work) {
  seconds[[step]] <<- system.time(suppressWarnings(suppressMessages(work)))[["elapsed"]]
}

timed("read", counts <- Read10X_h5(arguments[1]))
timed("prepare", {
  if (is.list(counts)) counts <- counts[["Gene Expression"]]
  data <- CreateSeuratObject(counts, min.cells = 3, min.features = 200)
  rm(counts)
  data$percentMito <- unlist(PercentageFeatureSet(data, pattern = "^[Mm][Tt]-"), use.names = FALSE)
  data <- subset(data, percentMito <= 10)
  data <- NormalizeData(data, verbose = FALSE)
  data <- FindVariableFeatures(data, nfeatures = 2000, verbose = FALSE)
})
timed("pca", data <- RunPCA(ScaleData(data, verbose = FALSE), npcs = 50, verbose = FALSE))
timed("neighbors", data <- FindNeighbors(data, k.param = 20, dims = 1:30, verbose = FALSE))
timed("cluster", data <- FindClusters(data, resolution = 0.5, verbose = FALSE))
timed("umap", data <- RunUMAP(data, dims = 1:30, n.neighbors = 20, n.epochs = 200, verbose = FALSE))

version <- paste("Seurat", packageVersion("Seurat"))
notes <- list(paste0("R's BLAS is ", extSoftVersion()[["BLAS"]], "."))
if (requireNamespace("presto", quietly = TRUE)) {
  timed("markers", presto::wilcoxauc(GetAssayData(data), Idents(data)))
  version <- paste(version, "with presto", packageVersion("presto"))
} else {
  notes <- c(notes, "presto is not installed, so markers are left out of its total and of both sides of its ratio.")
}

peak <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
result <- list(
  version = version,
  seconds = seconds,
  peakBytes = 1024 * as.numeric(gsub("\\D", "", peak)),
  cells = ncol(data),
  clusters = nlevels(Idents(data)),
  notes = notes
)
jsonlite::write_json(result, arguments[3], auto_unbox = TRUE, digits = NA)
