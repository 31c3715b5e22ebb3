// The two data sets of spacexr's tutorials, as its reference outputs were made from them.
import { join } from "node:path";

/** `api` is cytosol, from its sources or its build. `folder` holds the shared data sets. */
export async function readExample({ read, readTable, cellTypeProfiles }, folder, name) {
  const path = (file) => join(folder, `rctd-${name}`, file);
  const column = async (file, at) => [...(await readTable(path(file))).columns.values()][at];
  const isCerebellum = name === "cerebellum";
  const slide = await read(path(isCerebellum ? "spatial/MappedDGEForR.csv" : "spatial/counts.csv"));
  const cells = await read(path(isCerebellum ? "reference/dge.csv" : "reference/counts.csv"));
  const names = isCerebellum && [...(await column("reference/cell_type_dict.csv", 1))];
  const type = isCerebellum
    ? Array.from(await column("reference/meta_data.csv", 1), (cluster) => names[cluster - 1])
    : await column("reference/cell_types.csv", 1);
  const total = await (isCerebellum ? column("reference/meta_data.csv", 2) : column("reference/nUMI.csv", 1));
  const reference = await cellTypeProfiles(cells.withCellColumns({ type, total }), {
    groupBy: "type",
    totals: "total",
  });
  return { slide, reference };
}
