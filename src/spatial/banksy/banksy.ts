import { clusterFactor, numberBySize } from "../../cluster/cluster-labels.ts";
import { Control, type ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, plural } from "../../data/format.ts";
import {
  flag,
  integer,
  number,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { Key, requireDataset, requireEmbedding } from "../../data/require.ts";
import { findSpatialNeighbors } from "../graph/spatial-neighbors.ts";
import { addComponents, BANKSY_KEY, type ComponentOptions, componentRules } from "./banksy-pca.ts";
import { ALGORITHMS, partition } from "./partition.ts";
import { vote } from "./smooth-labels.ts";

export interface BanksyOptions extends ComponentOptions, ControlOptions {
  /** The number of domains, in place of `resolution`. */
  k?: number;
  /** Higher values give more domains. Default 1. */
  resolution?: number;
  /** "leiden" (the default) and "louvain" cut a graph. "kmeans" and "mixture" (Gaussians of one shape) need `k`. */
  algorithm?: (typeof ALGORITHMS)[number];
  /** Neighbours of a cell in that graph, by their components. Default 50. */
  neighbors?: number;
  /** Random starts, of which the best is kept. Default 10, or 1 on a graph of over 50,000 cells. */
  starts?: number;
  /** Whether each cell then takes the domain of most of the cells that touch it. Default false. */
  smooth?: boolean;
  /** Components to cluster as they are, such as `banksyPca`'s after `harmony`. Default: they are computed. */
  embedding?: string;
  /** The column of the domains. Default "domain". */
  key?: string;
}

const STEP = "banksy";
const MOST_DOMAINS = 500;

export const banksyRules = {
  ...componentRules,
  k: optional(integer({ min: 1, max: MOST_DOMAINS })),
  resolution: optional(number({ min: 0 })),
  algorithm: oneOf(...ALGORITHMS).or("leiden"),
  neighbors: integer({ min: 1, max: 999 }).or(50),
  starts: optional(integer({ min: 1 })),
  smooth: flag().or(false),
  embedding: optional(text()),
  key: text().or(Key.domain),
} satisfies Rules<BanksyOptions>;

type Settings = Resolved<typeof banksyRules>;

function checkGoal({ k, resolution, algorithm }: Settings, nCells: number): void {
  if (k !== undefined && resolution !== undefined)
    throw new CytosolError("BAD_OPTION", `${STEP}: k sets the resolution. Leave out one of the two.`);
  if (k === undefined && (algorithm === "kmeans" || algorithm === "mixture"))
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: the algorithm ${describe(algorithm)} needs k, the number of domains.`,
    );
  if (k !== undefined && k > nCells)
    throw new CytosolError("BAD_DATA", `${STEP} cannot make ${k} domains from ${plural(nCells, "cell")}. Lower k.`);
}

/** One round of voting. A domain that would vanish keeps its cells, so that as many are left as were asked for. */
async function smoothDomains(control: Control, data: Dataset, labels: Int32Array, { sample, coordinates }: Settings) {
  const quiet = { signal: control.options.signal, onWarning() {} };
  const { graphs } = await findSpatialNeighbors(data, { ...quiet, sample, coordinates });
  const voted = await vote(new Control(STEP, quiet), graphs[Key.spatial], clusterFactor(labels));
  const rooted = new Set(labels.filter((label, cell) => voted[cell] === label));
  return labels.map((label, cell) => (rooted.has(label) ? voted[cell] : label));
}

/**
 * Spatial domains by BANKSY (Singhal et al. 2024): clusters of `banksyPca`'s components, "0" being the largest. Adds the
 * column `domain`, and an embedding and a graph named "banksy".
 */
export async function banksy(input: Dataset, options: BanksyOptions = {}): Promise<Dataset> {
  const { control, ...given } = resolveOptions(STEP, options, banksyRules);
  requireDataset(STEP, input, 2);
  checkGoal(given, input.nCells);
  const { k, algorithm, neighbors, starts, smooth, embedding, key, seed } = given;
  const { data, settings } =
    embedding === undefined
      ? await control.part(0, 0.4, () => addComponents(control, input, given, BANKSY_KEY))
      : { data: input, settings: { k, algorithm, neighbors, starts, smooth, embedding, key, seed } };

  const points = requireEmbedding(STEP, data, embedding ?? BANKSY_KEY);
  const { labels, graph, ...found } = await control.part(0.4, 0.99, () => partition(control, points, given));
  const domains = clusterFactor(numberBySize(smooth ? await smoothDomains(control, data, labels, given) : labels));
  if (k !== undefined && domains.withoutEmptyLevels().levels.length < k)
    control.warn(`Some of the ${k} domains got no cell. The data may hold fewer: try a lower k, or another algorithm.`);
  control.progress(1);
  return data
    .with({ graphs: { ...data.graphs, ...(graph && { [BANKSY_KEY]: graph }) } })
    .withCellColumns([[key, domains.withoutEmptyLevels()]])
    .withStep(STEP, { ...settings, ...found });
}
