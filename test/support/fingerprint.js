// Imports nothing, so that it runs in any runtime.

async function sha256(...parts) {
  const digest = await crypto.subtle.digest("SHA-256", await new Blob(parts).arrayBuffer());
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

const hashGraph = ({ offsets, targets, weights }) => sha256(offsets, targets, weights);

/** A hash of the bits of each result of `analyze`, and of the graphs of an `approximate` neighbour search. */
export async function fingerprint({ data, markers }, approximate) {
  const columns = [...markers.columns.values()].map((column) =>
    ArrayBuffer.isView(column) ? column : JSON.stringify([...column]),
  );
  return {
    pca: await sha256(data.embeddings.pca.values),
    knn: await hashGraph(data.graphs.knn),
    snn: await hashGraph(data.graphs.snn),
    clusters: await sha256(data.cells.factor("cluster").codes),
    umap: await sha256(data.embeddings.umap.values),
    markers: await sha256(...columns),
    approximate: approximate && (await hashGraph(approximate.graphs.knn)),
  };
}
