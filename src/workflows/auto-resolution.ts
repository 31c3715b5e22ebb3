// The option resolution "auto": clusters at several resolutions, of which CDI picks one.
import { cdi } from "../cluster/cdi/cdi.ts";
import { ONE_CLUSTER } from "../cluster/cdi/groups.ts";
import { CDI_KEY } from "../cluster/cdi/resolution-choice.ts";
import { type FindClustersOptions, findClusters } from "../cluster/find-clusters.ts";
import type { Dataset } from "../data/dataset.ts";
import { Key } from "../data/require.ts";
import { batchColumns } from "./integration.ts";
import type { Settings } from "./settings.ts";

const RESOLUTIONS = [0.1, 0.2, 0.3, 0.5, 0.8, 1.2, 1.6, 2];
const CANDIDATE = "resolution";

/** Each combination of the columns' values is a batch. */
function combinedBatches({ cells }: Dataset, columns: string[]): string[] | undefined {
  if (columns.length === 0) return undefined;
  return columns.map((column) => cells.strings(column)).reduce((a, b) => a.map((name, cell) => `${name} / ${b[cell]}`));
}

/** Gives the clusters that the chosen resolution would give alone. Of equal scores the lower resolution wins. */
export async function clusterByCdi(data: Dataset, settings: Settings, options: FindClustersOptions): Promise<Dataset> {
  const { control, criterion = "bic" } = settings;
  const tried = await findClusters(data, { ...options, resolution: RESOLUTIONS, key: CANDIDATE });
  const steps = tried.history.slice(-RESOLUTIONS.length);
  const labelings = steps.map((step) => String(step.options.key));
  const batch = batchColumns(settings);
  const scores = await cdi(tried, {
    ...control.options,
    labelings,
    batch: combinedBatches(data, batch),
    // Leaving out small groups would favour the high resolutions, which have more of them.
    minCells: 1,
    onWarning: ({ message }) => {
      // At a low resolution one cluster is a fair candidate.
      if (!message.startsWith(ONE_CLUSTER)) control.warn(message);
    },
  });
  const values = scores.numbers(criterion);
  const best = values.indexOf(Math.min(...values));
  return data
    .with({ metadata: { ...data.metadata, [CDI_KEY]: scores.with({ resolution: RESOLUTIONS }) } })
    .withCellColumns({ [Key.cluster]: tried.cells.column(labelings[best]) })
    .withStep("findClusters", {
      ...steps[best].options,
      key: Key.cluster,
      criterion,
      batch: batch.length > 0 ? batch : undefined,
    });
}
