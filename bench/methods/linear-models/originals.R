# Times scran, edgeR and limma, and prints their seconds and p-values as JSON. Arguments: a folder of inputs, and repeats.
suppressMessages(library(scran))
arguments <- commandArgs(TRUE)
setwd(arguments[1])
fastest <- function(work, repeats = as.integer(arguments[2])) {
  seconds <- Inf
  for (run in seq_len(repeats)) seconds <- min(seconds, system.time(pval <- work())[["elapsed"]])
  list(seconds = jsonlite::unbox(seconds), pval = as.vector(pval))
}
counts <- function(folder) as(Matrix::readMM(file.path(folder, "matrix.mtx.gz")), "CsparseMatrix")

logs <- counts("pbmc")
logs@x <- log1p(logs@x / rep(Matrix::colSums(logs), diff(logs@p)) * 1e4)
cells <- read.csv("pbmc.csv")
design <- model.matrix(~ factor(cluster) + log10_nCount + percent_mt, cells)
regions <- as.matrix(counts("kidney"))
groups <- model.matrix(~ 0 + biology, read.csv("kidney.csv"))

cat(jsonlite::toJSON(digits = NA, list(
  fastest(function() testLinearModel(logs, design)$p.value),
  fastest(function() testLinearModel(logs, design, coefs = 2:9)$p.value),
  fastest(function() testLinearModel(logs, design[, c(1, 10, 11)], coefs = 2, block = cells$cluster)$p.value),
  fastest(repeats = 1, function() {
    weighted <- limma::voom(edgeR::calcNormFactors(edgeR::DGEList(regions)), groups)
    limma::eBayes(limma::contrasts.fit(limma::lmFit(weighted, groups), c(1, -1, rep(0, ncol(groups) - 2))))$p.value
  })
)))
