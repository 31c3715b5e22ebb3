"""Uses data.h5ad as a scanpy user would, saves it as edited.h5ad, and prints what it saw."""
import json
import shutil

import h5py
import scanpy as sc

data = sc.read_h5ad("data.h5ad")
seen = {
    "X": data.X.toarray().tolist(),
    "counts": data.layers["counts"].toarray().tolist(),
    "barcodes": list(data.obs_names),
    "genes": list(data.var_names),
    "ids": list(data.var["gene_ids"]),
    "clusters": list(data.obs["cluster"].cat.categories),
    "flags": str(data.obs["flags"].dtype),
    "pca": data.obsm["X_pca"].ravel().tolist(),
    "umap": data.obsm["X_umap"].shape,
    "edges": [data.obsp["distances"].nnz, data.obsp["connectivities"].nnz],
    "version": int(data.uns["cytosol"]["version"]),
}
sc.pl.umap(data, color=["cluster", data.var_names[0]], use_raw=False, show=False)
sc.tl.leiden(data, flavor="igraph", n_iterations=2, directed=False)
seen["leiden"] = list(data.obs["leiden"][:20])

slide = sc.read_h5ad("slide.h5ad")
[axes] = sc.pl.spatial(slide, color=slide.var_names[0], show=False)
seen["image"] = axes.images[0].get_array().shape
seen["spots"] = sorted(path.get_extents().get_points().mean(axis=0).round(3).tolist() for path in axes.collections[0].get_paths())

edited = data[:20].copy()
edited.X = edited.X * 0.5
edited.write_h5ad("edited.h5ad")

shutil.copy("data.h5ad", "amended.h5ad")
with h5py.File("amended.h5ad", "r+") as file:
    file["uns"]["added"] = "in place"
    del file["layers/scaled"], file["X"]
print(json.dumps(seen))
