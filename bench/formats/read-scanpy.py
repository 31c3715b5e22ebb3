import json
import sys
import time
import warnings

import scanpy as sc

READERS = {"10x .h5": sc.read_10x_h5, "mtx.gz": sc.read_10x_mtx, "h5ad": sc.read_h5ad}

warnings.simplefilter("ignore")
small, large = json.loads(sys.argv[1])
seconds = {}
for name, read in READERS.items():
    read(small[name])
    start = time.perf_counter()
    read(large[name])
    seconds[name] = time.perf_counter() - start
print(json.dumps(seconds))
