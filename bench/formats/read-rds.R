suppressMessages(library(SeuratObject))
cat(system.time(readRDS(commandArgs(TRUE)[1]))[["elapsed"]])
