# Prints the seconds that Seurat's SCTransform v1 takes on a Cell Ranger .h5. Its v2 needs glmGamPoi, which Debian lacks.
suppressPackageStartupMessages(library(Seurat))

data <- suppressWarnings(CreateSeuratObject(Read10X_h5(commandArgs(trailingOnly = TRUE)[1])))
cat(system.time(suppressWarnings(suppressMessages(SCTransform(data, verbose = FALSE))))[["elapsed"]])
