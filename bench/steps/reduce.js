import { pca, umap } from "cytosol";

export default ({ data }) => ({
  pca: () => pca(data),
  "pca with regressOut": () => pca(data, { regressOut: ["nCounts", "percentMito"] }),
  "umap, 200 epochs": () => umap(data, { graph: "knn", epochs: 200 }),
});
