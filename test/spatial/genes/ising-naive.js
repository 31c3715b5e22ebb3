// The Ising model without tricks: its exact posterior on a tiny graph, and the original's chain as it is specified.
import { seeded } from "../../../bench/random.js";
import { sum } from "../../support/statistics.js";

const zeros = (labels) => labels.length - sum(labels);
const neighborLists = (graph) => Array.from({ length: graph.nNodes }, (_, spot) => [...graph.neighbors(spot)]);

/** Discordant edges as they are listed: twice each in a symmetric graph. */
function discord(neighbors, labels) {
  let count = 0;
  for (let spot = 0; spot < labels.length; spot++)
    for (const other of neighbors[spot]) count += labels[other] ^ labels[spot];
  return count;
}

/** Enumerates all labellings, and gives a function that integrates one's posterior over a grid. */
export function exactPosterior(graph) {
  const neighbors = neighborLists(graph);
  const ways = new Map();
  for (let bits = 0; bits < 2 ** graph.nNodes; bits++) {
    const labels = neighbors.map((_, spot) => (bits >> spot) & 1);
    const key = 1000 * zeros(labels) + discord(neighbors, labels) / 2;
    ways.set(key, (ways.get(key) ?? 0) + 1);
  }
  const steps = (count, step) => Array.from({ length: count }, (_, at) => (at + 0.5 - count / 2) * step);
  const grid = steps(200, 0.04).flatMap((theta) =>
    steps(100, 0.2).map((field) => {
      let partition = 0;
      for (const [key, count] of ways)
        partition += count * Math.exp(field * Math.floor(key / 1000) + theta * (key % 1000));
      return { theta, omega0: 1 + field, partition };
    }),
  );
  return (labels, { thetaMean = 0, thetaSd = 1, omega0Mean = 1, omega0Sd = 2.5 } = {}) => {
    const [low, edges] = [zeros(labels), discord(neighbors, labels) / 2];
    const weights = grid.map(({ theta, omega0, partition }) => {
      const prior = ((theta - thetaMean) / thetaSd) ** 2 + ((omega0 - omega0Mean) / omega0Sd) ** 2;
      return Math.exp((omega0 - 1) * low + theta * edges - prior / 2) / partition;
    });
    const mean = (value) => sum(grid.map((point, at) => weights[at] * value(point))) / sum(weights);
    const [theta, omega0] = [mean((point) => point.theta), mean((point) => point.omega0)];
    return {
      theta,
      thetaSd: Math.sqrt(mean((point) => (point.theta - theta) ** 2)),
      omega0,
      omega0Sd: Math.sqrt(mean((point) => (point.omega0 - omega0) ** 2)),
      pval: mean((point) => Number(point.theta > 0)),
    };
  };
}

export function originalChain(graph, observed, iterations) {
  const neighbors = neighborLists(graph);
  const random = seeded(1);
  const step = () => 0.25 * Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  const sweep = (omega0, theta) => {
    const labels = [...observed];
    for (let spot = 0; spot < labels.length; spot++) {
      let high = 0;
      for (const other of neighbors[spot]) high += labels[other];
      labels[spot] = Number(random() < 1 / (1 + Math.exp(omega0 - 1 + theta * (2 * high - neighbors[spot].length))));
    }
    return labels;
  };
  const [edges, low] = [discord(neighbors, observed), zeros(observed)];
  const [thetas, omegas] = [[], []];
  for (let [theta, omega0, done] = [0, 1, 0]; done < iterations; done++) {
    const t = theta + step();
    if (Math.log(random()) < (t - theta) * (edges - discord(neighbors, sweep(omega0, t))) + (theta ** 2 - t ** 2) / 2)
      theta = t;
    const w = omega0 + step();
    const prior = ((omega0 - 1) ** 2 - (w - 1) ** 2) / (2 * 2.5 ** 2);
    if (Math.log(random()) < (w - omega0) * (low - zeros(sweep(w, theta))) + prior) omega0 = w;
    thetas.push(theta);
    omegas.push(omega0);
  }
  const theta = sum(thetas) / iterations;
  return {
    theta,
    thetaSd: Math.sqrt(sum(thetas.map((value) => (value - theta) ** 2)) / iterations),
    thetaLow: thetas.sort((a, b) => a - b)[Math.floor(0.025 * iterations)],
    omega0: sum(omegas) / iterations,
  };
}
