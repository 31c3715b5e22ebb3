import { findClusters, findNeighbors } from "cytosol";

export default ({ data }) => ({
  "findNeighbors, exact": () => findNeighbors(data, { dims: 30, exact: true }),
  "findNeighbors, approximate": () => findNeighbors(data, { dims: 30, exact: false }),
  "findClusters, 1 start": () => findClusters(data, { resolution: 0.5, starts: 1 }),
  "findClusters, 10 starts": () => findClusters(data, { resolution: 0.5, starts: 10 }),
});
