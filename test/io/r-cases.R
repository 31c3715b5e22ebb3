# Saves simulated objects in the working directory, and prints what R sees in them as JSON.
suppressMessages({
  library(Matrix)
  library(SeuratObject)
  library(SingleCellExperiment)
})
set.seed(1)
genes <- paste0("G", 1:400)
cells <- paste0(replicate(500, paste(sample(c("A", "C", "G", "T"), 16, TRUE), collapse = "")), "-1")
counts <- as(matrix(rpois(200000, rexp(400)), 400, dimnames = list(genes, cells)), "CsparseMatrix")
tags <- matrix(rpois(1500, 300), 3, dimnames = list(c("CD3", "CD4", "CD8"), cells))
logs <- function(factor) {
  values <- counts
  values@x <- log1p(values@x / rep(colSums(counts), diff(counts@p)) * factor)
  values
}
scores <- matrix(rnorm(1500), 500, dimnames = list(cells, paste0("PC_", 1:3)))
labels <- data.frame(
  row.names = cells,
  type = factor(rep(c("T", "B", NA, "NK"), 125), levels = c("T", "NK", "B", "unused")),
  place = rep(c(iconv("Z\u00fcrich", "UTF-8", "latin1"), "\u6771\u4eac", NA, "x"), 125),
  flag = rep(c(TRUE, FALSE, NA, TRUE), 125),
  whole = rep(c(1L, NA, -3L, 4L), 125),
  day = as.Date("2024-02-28") + 0:499
)

object <- CreateSeuratObject(counts, meta.data = labels)
saveRDS(object, "seurat-fresh.rds", compress = FALSE)
object <- SetAssayData(object, "data", logs(1e4))
object <- SetAssayData(object, "scale.data", as.matrix(logs(1e4)) - 1)
object[["ADT"]] <- CreateAssayObject(tags)
object[["integrated"]] <- CreateAssayObject(data = as.matrix(logs(1e4))[1:20, ] - 0.5)
loadings <- matrix(1:6 / 4, 2, dimnames = list(c("G9", "G2"), colnames(scores)))
object[["pca"]] <- CreateDimReducObject(scores, loadings, stdev = c(3, 2, 1), key = "PC_", assay = "RNA")
edges <- sparseMatrix(c(1, 1, 3), c(2, 5, 1), x = c(0.5, 0.25, 1), dims = c(500, 500), dimnames = list(cells, cells))
object[["RNA_nn"]] <- as.Graph(edges)
VariableFeatures(object) <- c("G9", "G2")
Idents(object) <- rep(c("left", "right"), 250)
DefaultAssay(object) <- "integrated"
trap <- new.env()
trap$self <- trap
delayedAssign("promise", file.create("executed"), assign.env = trap)
object@misc <- list(
  note = "kept", sizes = 1:3, code = compiler::cmpfun(function(x) for (i in x) if (i > 1) print(quote(a + b))),
  trap = trap, model = lm(mpg ~ wt, mtcars)$terms, builtin = sum, complex = 1i, raw = as.raw(1:3),
  printed = as.character(c(1.5, 1e5, 123456, 1e-4, 0.1 + 0.2)), sorted = sort(c(3, 1, 2)), square = matrix(1:6, 2)
)
object@tools <- list(outlines = lapply(1:20000, function(at) list(at, id = "x", xy = matrix(at + 0.5, 2, 2), 1:3, NA_character_)))
saveRDS(object, "seurat.rds")
saveRDS(object, "seurat-version-2.rds", version = 2, compress = FALSE)
saveRDS(SetAssayData(object, "data", logs(123), assay = "RNA"), "seurat-other-data.rds", compress = FALSE)

experiment <- SingleCellExperiment(
  list(logcounts = logs(100), counts = as.matrix(counts)),
  colData = DataFrame(labels, runs = Rle(c("a", "b"), c(1, 499))),
  rowData = DataFrame(ID = paste0("ENSG0", 1:400)),
  reducedDims = list(PCA = scores),
  altExps = list(ADT = SummarizedExperiment(list(counts = tags))),
  metadata = list(study = "simulated")
)
saveRDS(experiment, "experiment.rds", compress = FALSE)
rowRanges(experiment) <- setNames(GRanges("chr1", IRanges(1:400, width = 5), biotype = "coding"), genes)
saveRDS(experiment, "experiment-ranges.rds", compress = FALSE)
assay(experiment, "counts") <- DelayedArray::DelayedArray(counts) + 1
saveRDS(experiment, "experiment-delayed.rds", compress = FALSE)

small <- counts[1:30, 1:20]
for (method in c("gzip", "bzip2", "xz")) saveRDS(counts, paste0(method, ".rds"), compress = method)
for (method in c("bzip2", "xz")) saveRDS(small, paste0("small-", method, ".rds"), compress = method)
saveRDS(small, "ascii.rds", ascii = TRUE)
save(small, file = "ascii.rda", ascii = TRUE)
integers <- as.matrix(counts)
storage.mode(integers) <- "integer"
shapes <- list(
  triplets = as(counts, "TsparseMatrix"), rows = as(counts, "RsparseMatrix"), dense = as.matrix(counts),
  integers = integers, general = as(counts, "unpackedMatrix"), frame = as.data.frame(integers),
  named = data.frame(gene = genes, integers, row.names = NULL, check.names = FALSE),
  turned = t(counts), turnedDense = t(integers), turnedTriplets = as(t(counts), "TsparseMatrix")
)
for (name in names(shapes)) saveRDS(shapes[[name]], paste0(name, ".rds"), compress = FALSE)
saveRDS(list(`Gene Expression` = counts, `Antibody Capture` = as(tags, "CsparseMatrix")), "types.rds", compress = FALSE)
xy <- scores[, 1:2]
save(counts, labels, scores, xy, logs, file = "workspace.RData", compress = FALSE)

cat(jsonlite::toJSON(digits = NA, list(
  genes = genes, cells = cells, counts = t(integers), tags = t(tags), scores = scores,
  logs = as.matrix(t(logs(1e4)))[1:5, ], otherLogs = as.matrix(t(logs(123)))[1:5, ], printed = object@misc$printed
)))
