"""Writes one simulated matrix in many layouts, and in some broken ones. Prints the matrix."""
import json
import shutil

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

rng = np.random.default_rng(1)
counts = rng.integers(1, 120, (300, 40)) * (rng.random((300, 40)) < 0.4)
counts[[0, 17, 299]] = 0


def tenx(name, values=counts, data="i4", index="i8", order=None, libver=None, **storage):
    matrix = sparse.csr_matrix(values)
    for start, end in zip(matrix.indptr, matrix.indptr[1:]) if order else []:
        picks = order(np.arange(start, end))
        matrix.indices[start:end], matrix.data[start:end] = matrix.indices[picks], matrix.data[picks]
    file = h5py.File(f"{name}.h5", "w", libver=libver)
    group = file.create_group("matrix")
    group.create_dataset("data", data=matrix.data.astype(data), **storage)
    group.create_dataset("indices", data=matrix.indices.astype(index), **storage)
    group["indptr"] = matrix.indptr.astype("f8" if index == "f8" else "i8")
    group["shape"] = np.array(values.shape[::-1], "f8" if index == "f8" else "i4")
    group["barcodes"] = np.array([f"cell{cell}" for cell in range(len(values))], "S")
    names = np.array([f"é{gene}".encode() for gene in range(values.shape[1])])
    group["features/id"] = group["features/name"] = names
    group["features/genome"] = np.array([b"hg19", b"mm10"] * (values.shape[1] // 2))
    return group


packed = {"chunks": (50,), "compression": "gzip", "shuffle": True}
for data, index in zip("i4 i8 u8 f4 f8 u1 i1 u2 i2 u4".split(), "i8 i4 u4 u8 f8 u1 i1 i2 u2 f4".split()):
    tenx(f"good-{data}-{index}", data=data, index=index, **packed)
tenx("good-contiguous")
tenx("good-descending", order=lambda picks: picks[::-1], **packed)
tenx("good-unsorted", order=rng.permutation, **packed)
tenx("good-unshuffled", chunks=(1000,), compression="gzip")
tenx("good-uncompressed", chunks=(7,), shuffle=True)
tenx("good-big-endian", data=">i4", index=">i8", **packed)
tenx("good-checksummed", fletcher32=True, **packed)
tenx("good-v108", libver="v108", **packed)
tenx("good-latest", libver="latest", **packed)
tenx("good-lzf", chunks=(500,), compression="lzf")
tenx("good-lzf-shuffled", chunks=(500,), compression="lzf", shuffle=True)
tenx("good-lzf-checksummed", chunks=(500,), compression="lzf", shuffle=True, fletcher32=True)
large = rng.integers(0, 3, (2500, 1400))
tenx("large", values=large, chunks=(80_000,), compression="gzip", compression_opts=1, shuffle=True)

tenx("negative")["data"][0] = -2
tenx("nan", data="f4", **packed)["data"][0] = np.nan
tenx("index-high")["indices"][5] = 40
tenx("index-huge")["indices"][5] = 2**32 + 1
tenx("falling")["indptr"][3] = 10**6
tenx("short-data")["indptr"][300] = 10**12
tenx("wrong-shape")["shape"][1] = 301
del tenx("no-indices")["indices"]
group = tenx("corrupt", **packed)
chunk = group["data"].id.get_chunk_info(2)
group.file.close()
with open("corrupt.h5", "r+b") as file:
    file.seek(chunk.byte_offset + chunk.size // 2)
    file.write(b"\x55\xaa")
group = tenx("claims")
for name in "data", "indices":
    del group[name]
    group.create_dataset(name, (10**12,), "i4", chunks=(1000,))
group["indptr"][300] = 10**12
for name, members in {
    "other": "numbers",
    "loom": "matrix row_attrs/Gene col_attrs/CellID",
    "seurat": "assays/RNA cell.names",
    "molecules": "barcode_idx feature_idx umi barcodes features/id",
    "mudata": "mod/rna obs/_index var/_index",
}.items():
    with h5py.File(f"{name}.h5", "w") as file:
        for member in members.split():
            file[member] = [1]


def h5ad(name, X, compression="gzip", **parts):
    anndata.AnnData(X, **parts).write_h5ad(f"{name}.h5ad", compression=compression)


h5ad("good-csr", sparse.csr_matrix(counts.astype("f4")))
h5ad("good-csc", sparse.csc_matrix(counts))
h5ad("good-dense", counts.astype("f8"), compression=None)
h5ad("good-dense-chunked", counts.astype("i2"))
h5ad("good-dense-lzf", counts.astype("f8"), compression="lzf")
h5ad("good-named-layer", np.log1p(counts), layers={"raw_counts": counts, "velocity": counts * np.nan})
h5ad("good-layer", np.log1p(counts), layers={"counts": sparse.csc_matrix(counts)})
h5ad("large-csc", sparse.csc_matrix(large), compression=None)
h5ad("large-dense", large.astype("u1"))
data = anndata.AnnData(sparse.csr_matrix(np.hstack([counts[:, ::-1], counts])))
data.varm["PCs"] = np.arange(160.0).reshape(80, 2)
data.raw = data
data = data[:, 39::-1].copy()
data.X = data.X.log1p()
data.write_h5ad("good-raw.h5ad")
h5ad("scaled", counts - 0.5)
h5ad("nan", np.where(counts == 7, np.nan, counts))
h5ad(
    "annotated",
    np.eye(3),
    obs=pd.DataFrame(
        {
            "barcode": ["x", "y", "z"],
            "__proto__": pd.Categorical([2.5, None, 1.0]),
            "constructor": pd.array([1, None, 3], "Int64"),
            "flag": pd.array([True, None, False], "boolean"),
        },
        index=["a/1", "b_2", "ç-3"],
    ),
    var=pd.DataFrame({"feature_name": ["A", "B", "A"]}, index=["ENSG01", "ENSG02", "ENSG03"]),
    obsp={"distances": sparse.csc_matrix(np.triu(np.ones((3, 3)), 1)), "dense": np.eye(3)},
    uns={"none": None, "names": np.rec.fromarrays([["p", "q"], [1.5, 2]], names="text,score")},
)
with h5py.File(shutil.copy("annotated.h5ad", "unknown.h5ad"), "r+") as file:
    file["obs/flag"].attrs["encoding-type"] = "hologram"

slides = anndata.AnnData(
    sparse.csr_matrix(counts),
    obs=pd.DataFrame(
        {"library_id": pd.Categorical(["A", "B"] * 150), "in_tissue": 1, "array_row": np.arange(300), "array_col": 7},
        index=[f"spot é {cell}" for cell in range(300)],
    ),
    obsm={"spatial": np.arange(600).reshape(300, 2), "X_pca": rng.normal(size=(300, 30)).astype("f4")},
    uns={
        "spatial": {
            "is_single": False,
            "A": {
                "images": {"hires": np.full((90, 70, 3), 0.2, "f4"), "lowres": rng.integers(0, 9, (90, 70, 4), "u1")},
                "scalefactors": {"tissue_hires_scalef": 0.5},
                "metadata": {"software_version": "1.0"},
            },
            "B": {"images": {"lowres": np.ones((2, 3), "u1")}},
        }
    },
)
for compression in "gzip", "lzf":
    slides.write_h5ad(f"slides-{compression}.h5ad", compression=compression)

# As anndata 0.6 and 0.7 laid things out.
text = h5py.string_dtype()
with h5py.File("good-0.6.h5ad", "w") as file:
    matrix = sparse.csc_matrix(counts)
    for name in "data", "indices", "indptr":
        file[f"X/{name}"] = getattr(matrix, name)
    file["X"].attrs.update(h5sparse_format="csc", h5sparse_shape=counts.shape)
    rows = [(f"c{cell}", cell % 3 - 1, f"note {cell}", cell / 2) for cell in range(300)]
    obs = np.array(rows, [("index", text), ("type", "i1"), ("note", text), ("depth", "f4")])
    file.create_dataset("obs", data=obs, compression="lzf", shuffle=True)
    file["var"] = np.array([(f"g{gene}",) for gene in range(40)], [("index", "S5")])
    file["obsm"] = np.array([((cell, -cell),) for cell in range(300)], [("X_umap", "f8", (2,))])
    file["uns/type_categories"] = np.array(["B", "T"], "S")
with h5py.File("good-0.7.h5ad", "w") as file:
    file["X"] = counts
    for name, size in ("obs", 300), ("var", 40):
        file[f"{name}/_index"] = np.array([f"c{at}" for at in range(size)], text)
        file[name].attrs["_index"] = "_index"
    file["obs/type"] = np.arange(300) % 3 - 1
    file["obs/__categories/type"] = np.array(["B", "T"], text)
    file["obs/__categories/type"].attrs["ordered"] = True
    file["obs/type"].attrs["categories"] = file["obs/__categories/type"].ref
    file["obs"].attrs["column-order"] = ["type"]
with h5py.File(shutil.copy("annotated.h5ad", "future.h5ad"), "r+") as file:
    file["uns/cytosol/version"] = 99
with h5py.File(shutil.copy("good-csr.h5ad", "wrong-shape.h5ad"), "r+") as file:
    file["X"].attrs["shape"] = [300, 41]

weighted = large @ np.arange(1, 1401)
print(json.dumps({"counts": counts.tolist(), "weighted": weighted.tolist()}))
