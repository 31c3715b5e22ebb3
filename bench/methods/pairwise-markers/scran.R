# Times scran's findMarkers on a folder of counts with cells.csv. Prints the least seconds of each case, and writes its log p.
suppressMessages(library(scran))
arguments <- commandArgs(trailingOnly = TRUE)
inside <- function(...) file.path(arguments[1], ...)
counts <- as(Matrix::readMM(inside("counts", "matrix.mtx.gz")), "CsparseMatrix")
cells <- read.csv(inside("cells.csv"))
logs <- counts
logs@x <- log1p(1e4 * counts@x / rep(Matrix::colSums(counts), diff(counts@p)))
rownames(logs) <- seq_len(nrow(logs))
write_log_p <- function(tables, name) {
  writeBin(unlist(lapply(tables, function(table) table[rownames(logs), "log.p.value"])), inside(paste0(name, ".f64")))
}

cases <- list(
  list(test.type = "t"),
  list(test.type = "wilcox"),
  list(test.type = "wilcox", direction = "up", pval.type = "some"),
  list(test.type = "t", block = cells$block),
  list(test.type = "wilcox", direction = "up", lfc = 0.5)
)
for (index in seq_along(cases)) {
  call <- c(list(logs, cells$cluster, log.p = TRUE), cases[[index]])
  seconds <- Inf
  for (run in seq_len(as.integer(arguments[2]))) {
    seconds <- min(seconds, system.time(tables <- do.call(findMarkers, call))[["elapsed"]])
  }
  write_log_p(tables, index)
  cat(seconds, "\n")
}

# The last case again, on logs that are rounded to 32 bits as ours are.
call[[1]]@x <- readBin(writeBin(logs@x, raw(), size = 4), "double", length(logs@x), size = 4)
write_log_p(do.call(findMarkers, call), "rounded")
