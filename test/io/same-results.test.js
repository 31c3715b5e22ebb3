import { expect, it } from "vitest";
import {
  findClusters,
  findNeighbors,
  findVariableGenes,
  normalize,
  pca,
  qcMetrics,
  read,
  toH5ad,
  umap,
} from "../../src/index.ts";
import { describeShared, sharedPath } from "../support/shared.js";
import { snapshot } from "./support.js";

async function analyse(normalized) {
  const reduced = await pca(await findVariableGenes(normalized, { count: 300 }), { components: 10 });
  return umap(await findClusters(await findNeighbors(reduced, { dims: 10 })));
}

const results = ({ cells, genes, embeddings, graphs, history }) =>
  snapshot({ cells, genes, embeddings, graphs, history });

describeShared("an analysis", () => {
  it("gives the same bits after a stop in .h5ad, and is saved whole", async () => {
    const measured = await qcMetrics(await read(sharedPath("data/pbmc3k")));
    const data = await normalize(
      measured.filterCells((_, cell) => cell % 7 === 0).filterGenes((gene) => gene.nCells > 400),
    );
    const analysed = await analyse(data);
    const expected = await results(analysed);
    expect(await results(await analyse(await read(await toH5ad(data))))).toEqual(expected);
    expect(await results(await read(await toH5ad(analysed)))).toEqual(expected);
  }, 60_000);
});
