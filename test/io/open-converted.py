"""Prints what scanpy sees in the files that cytosol wrote in this folder."""

import json

import scanpy as sc


def seen(data):
    values = data.X.toarray() if hasattr(data.X, "toarray") else data.X
    return {"values": values.tolist(), "barcodes": list(data.obs_names), "genes": list(data.var_names)}


print(
    json.dumps(
        {
            "folder": seen(sc.read_10x_mtx("folder")),
            "h5": seen(sc.read_10x_h5("data.h5")),
            "h5ad": seen(sc.read_h5ad("data.h5ad")),
            "csv": seen(sc.read_csv("cells.csv")),
            "types": list(sc.read_10x_h5("data.h5", gex_only=False).var["feature_types"]),
        }
    )
)
