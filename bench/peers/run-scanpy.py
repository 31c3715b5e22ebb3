import json
import re
import resource
import sys
import time
import warnings
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import scanpy as sc

WARM_UP_CELLS = 1500

path, threads, output = sys.argv[1:]
sc.settings.n_jobs = int(threads)
warnings.simplefilter("ignore")
has_illico = "wilcoxon_illico" in sc.tl.rank_genes_groups.__doc__ and find_spec("illico")
wilcoxon = "wilcoxon_illico" if has_illico else "wilcoxon"


def workflow(data, transformer=None):
    """Yields each step's name as the step ends."""
    data.var_names_make_unique()
    sc.pp.filter_cells(data, min_genes=200)
    sc.pp.filter_genes(data, min_cells=3)
    data.var["mt"] = data.var_names.str.upper().str.startswith("MT-")
    sc.pp.calculate_qc_metrics(data, qc_vars=["mt"], percent_top=None, log1p=False, inplace=True)
    data._inplace_subset_obs(data.obs["pct_counts_mt"].to_numpy() <= 10)
    sc.pp.normalize_total(data, target_sum=1e4)
    sc.pp.log1p(data)
    sc.pp.highly_variable_genes(data, n_top_genes=2000)
    yield "prepare"
    scaled = data[:, data.var["highly_variable"]].copy()
    sc.pp.scale(scaled, max_value=10)
    sc.pp.pca(scaled, n_comps=50, svd_solver="covariance_eigh")
    data.obsm["X_pca"] = scaled.obsm["X_pca"]
    del scaled
    yield "pca"
    sc.pp.neighbors(data, n_neighbors=20, n_pcs=30, transformer=transformer)
    yield "neighbors"
    sc.tl.leiden(data, resolution=0.5, flavor="igraph", n_iterations=2, directed=False)
    yield "cluster"
    sc.tl.umap(data, maxiter=200)
    yield "umap"
    sc.tl.rank_genes_groups(data, "leiden", method=wilcoxon, tie_correct=True)
    yield "markers"


def peak_bytes():
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


start = time.perf_counter()
data = sc.read_10x_h5(path)
seconds = {"read": time.perf_counter() - start}

# numba compiles on first use, which is not counted. scanpy picks its neighbour search by size, so both run here.
for transformer in (None, "pynndescent"):
    list(workflow(data[:WARM_UP_CELLS].copy(), transformer))

start = time.perf_counter()
for step in workflow(data):
    end = time.perf_counter()
    seconds[step], start = end - start, end

result = {
    "version": f"scanpy {version('scanpy')}",
    "seconds": seconds,
    "peakBytes": peak_bytes(),
    "cells": data.n_obs,
    "clusters": data.obs["leiden"].nunique(),
    "notes": [f'markers by method="{wilcoxon}" with tie correction; compiling with numba is not counted.'],
}
Path(output).write_text(json.dumps(result))
