import { boostIsing, denseMatrix, expression, qcMetrics } from "../../../dist/index.js";
import { quiet } from "../../../test/support/warnings.js";
import { seeded } from "../../random.js";
import { assertAgree, fastest, fastestPlain } from "../harness.js";
import { section } from "../inputs.js";
import { normal } from "../plain.js";

const GENES = 64;
const PLAIN_GENES = 2;
const ITERATIONS = 2000;
const PROPOSAL_SD = 0.08;
/** The default priors of θ and ω0. */
const PRIORS = [
  { mean: 0, sd: 1 },
  { mean: 1, sd: 2.5 },
];

/** One Gibbs sweep. Returns twice the fall in discordant edges, and the fall in low spots. */
function sweep({ offsets, targets }, spins, [theta, omega0], random) {
  const reach = 64;
  const chances = new Float64Array(2 * reach + 1);
  let [discord, low] = [0, 0];
  for (let spot = 0; spot < spins.length; spot++) {
    let around = 0;
    for (let edge = offsets[spot], end = offsets[spot + 1]; edge < end; edge++) around += spins[targets[edge]];
    chances[reach + around] ||= 1 / (1 + Math.exp(1 - omega0 - theta * around));
    const spin = 1 - 2 * Number(random() < chances[reach + around]);
    discord += (spin - spins[spot]) * around;
    low += (spin - spins[spot]) >> 1;
    spins[spot] = spin;
  }
  return [discord, low];
}

/** The posterior mean of θ, by the double Metropolis-Hastings of assembly/spatial/ising/chain.ts. */
function plainTheta(graph, observed) {
  const random = seeded(1);
  const spins = observed.slice();
  let [values, total] = [PRIORS.map(({ mean }) => mean), 0];
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    for (const [parameter, { mean, sd }] of PRIORS.entries()) {
      const step = PROPOSAL_SD * normal(random);
      const proposed = values.with(parameter, values[parameter] + step);
      spins.set(observed);
      const lost = sweep(graph, spins, proposed, random)[parameter];
      if (Math.log(random()) < step * (lost - (values[parameter] + step / 2 - mean) / (sd * sd))) values = proposed;
    }
    if (iteration >= ITERATIONS / 2) total += values[0];
  }
  return total / (ITERATIONS / 2);
}

/**
 * The genes that are detected in about half the spots. Operations for each spot and gene in a sweep: an addition for
 * each neighbour, and 4 for the field, the comparison and the tally. Bytes: a spin each, and the graph.
 */
export async function ising() {
  const all = await qcMetrics(await section(), quiet);
  const { nCells, graphs } = all;
  const balance = all.genes.numbers("nCells").map((count) => Math.abs(count - nCells / 2));
  const chosen = [...balance.keys()].sort((a, b) => balance[a] - balance[b]).slice(0, GENES);
  const columns = [...(await expression(all, chosen)).columns.values()];
  const values = new Float32Array(nCells * GENES).map((_, at) => columns[at % GENES][Math.floor(at / GENES)] > 0);
  const data = all
    .selectGenes(chosen)
    .with({ layers: { high: denseMatrix({ nCells, nGenes: GENES, values, kind: "other" }) } });

  const options = { layer: "high", binarization: "none", graph: "spatial", ...quiet };
  const { result, seconds } = await fastest(() =>
    boostIsing(data, { ...options, iterations: ITERATIONS, proposalSd: PROPOSAL_SD }),
  );
  const observed = columns
    .slice(0, PLAIN_GENES)
    .map((column) => Int8Array.from(column, (count) => (count > 0 ? 1 : -1)));
  const plain = await fastestPlain(() => observed.map((spins) => plainTheta(graphs.spatial, spins)));
  // Both are means of random draws. θ can be near 0, so the odds that it stands for are compared.
  assertAgree("exp θ", result.numbers("theta").map(Math.exp), plain.result.map(Math.exp), 0.01);
  const sweeps = 2 * ITERATIONS;
  return {
    title: `A BOOST-Ising sweep of ${GENES} genes`,
    seconds: seconds / sweeps,
    plainSeconds: (plain.seconds * GENES) / PLAIN_GENES / sweeps,
    operations: GENES * (graphs.spatial.nEdges + 4 * nCells),
    unit: "i16",
    bytes: GENES * nCells + 4 * graphs.spatial.nEdges,
  };
}
