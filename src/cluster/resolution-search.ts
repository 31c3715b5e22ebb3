import type { Control } from "../data/control.ts";

const FIRST_RESOLUTION = 0.5;
/** Until there are both too few and too many clusters, the resolution changes by this factor. */
const STRIDE = 3;
const MAX_TRIALS = 24;
/** Resolutions this close differ only by chance. */
const NARROWEST = 1.001;

/**
 * Seeks a resolution that gives `k` clusters, by bisecting its logarithm. The number of clusters rises with it, but
 * may skip values: then the first trial that came closest is returned.
 */
export async function searchResolution<Trial extends { nClusters: number }>(
  control: Control,
  k: number,
  attempt: (resolution: number) => Promise<Trial>,
): Promise<Trial> {
  const trials: Trial[] = [];
  let [low, high, resolution, done] = [0, Infinity, FIRST_RESOLUTION, 0];
  while (trials.length < MAX_TRIALS && high > low * NARROWEST) {
    const reached = done + (1 - done) / 4;
    const trial = await control.part(done, reached, () => attempt(resolution));
    if (trial.nClusters === k) return trial;
    trials.push(trial);
    done = reached;
    if (trial.nClusters < k) low = resolution;
    else high = resolution;
    const next = high === Infinity ? low * STRIDE : low === 0 ? high / STRIDE : Math.sqrt(low * high);
    // Short enough to print in a paper, and to type again.
    resolution = Number(next.toPrecision(5));
  }
  return trials.reduce((best, trial) => (Math.abs(trial.nClusters - k) < Math.abs(best.nClusters - k) ? trial : best));
}
