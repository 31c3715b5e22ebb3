# Rscript rtsne.R IN OUT DIMS: Rtsne with its defaults on raw doubles, a point after another. Prints its seconds.
arguments <- commandArgs(trailingOnly = TRUE)
points <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), ncol = as.integer(arguments[3]), byrow = TRUE)
set.seed(1)
time <- system.time(layout <- Rtsne::Rtsne(points, pca = FALSE, check_duplicates = FALSE, num_threads = 2)$Y)
writeBin(as.vector(t(layout)), arguments[2])
cat(time[["elapsed"]])
