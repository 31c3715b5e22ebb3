// Timing and checking, for the cases.
import { Control } from "../../dist/data/control.js";
import { compute } from "../../dist/engine/compute.js";
import { small } from "../measure.js";

export const quiet = { onWarning() {} };

export const inScope = (work) => compute(new Control("benchmark", quiet), work);

/**
 * The last result of `work` and its least time, over `least` runs or as many as fit in `budget` seconds. The first runs
 * warm it up. Other processes add to the wall time and the runtime's own threads to the CPU time, so the lower counts.
 */
export async function fastest(work, { least = small ? 1 : 4, budget = 0.7 } = {}) {
  const end = performance.now() + (small ? 0 : 1000 * budget);
  let [result, seconds] = [undefined, Infinity];
  for (let run = 0; run < least || performance.now() < end; run++) {
    const [start, before] = [performance.now(), process.cpuUsage()];
    result = await work();
    const { user, system } = process.cpuUsage(before);
    seconds = Math.min(seconds, (performance.now() - start) / 1000, (user + system) / 1e6 || Infinity);
  }
  return { result, seconds };
}

/** For work in an open scope. Each run's memory is freed, but the last result can be read until more is allocated. */
export const fastestIn = (scope, work) => fastest(() => scope.temporary(async () => work()));

/** For a plain version, which is slower. */
export const fastestPlain = (work) => fastest(work, { least: small ? 1 : 3 });

/** Throws unless each plain value is within `tolerance` × the largest of the kernel's. The plain may cover only the first. */
export function assertAgree(what, ours, plain, tolerance = 0) {
  let [gap, scale] = [0, 0];
  for (let at = 0; at < plain.length; at++) {
    gap = Math.max(gap, Math.abs(ours[at] - plain[at]));
    scale = Math.max(scale, Math.abs(plain[at]));
  }
  if (!(scale > 0 && gap <= tolerance * scale))
    throw new Error(`${what}: the kernel and plain JavaScript differ by ${gap}, in values of up to ${scale}.`);
}
