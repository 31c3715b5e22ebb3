import { read, toH5ad } from "cytosol";

export default ({ path, data }) => ({
  "read .h5": () => read(path),
  toH5ad: () => toH5ad(data),
});
