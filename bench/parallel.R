# Prints the seconds that BiocParallel takes for the given number of one-item tasks on two workers.
suppressMessages(library(BiocParallel))
count <- as.integer(commandArgs(TRUE)[1])
param <- MulticoreParam(workers = 2, tasks = count, manager.hostname = "127.0.0.1")
seconds <- system.time(results <- bplapply(seq_len(count), function(item) item + 1, BPPARAM = param))[["elapsed"]]
stopifnot(unlist(results) == seq_len(count) + 1)
cat(seconds, as.character(packageVersion("BiocParallel")))
