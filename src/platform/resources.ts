import { builtin, environmentVariable, isAllowed, runtime } from "./runtime.ts";

type ReadText = (path: string) => string | undefined;

async function systemFileReader(): Promise<ReadText> {
  const fs = await builtin("fs");
  return (path) => {
    try {
      return isAllowed({ name: "read", path }) ? fs.readFileSync(path, "utf8") : undefined;
    } catch {
      return undefined;
    }
  };
}

/** The bytes of address space that `ulimit -v` allows on Linux. */
export async function addressSpaceLimit(): Promise<number> {
  if (runtime === "browser") return Infinity;
  const limits = (await systemFileReader())("/proc/self/limits") ?? "";
  return Number(/^Max address space\s+(\d+)/m.exec(limits)?.[1] ?? Infinity);
}

/** The cores that Linux control groups allow: the least quota of the process's group and those above it. */
export function quotaCores(read: ReadText): number {
  const ratio = (quota?: string, period?: string) => (Number(quota) > 0 ? Number(quota) / Number(period) : Infinity);
  let cores = ratio(read("/sys/fs/cgroup/cpu/cpu.cfs_quota_us"), read("/sys/fs/cgroup/cpu/cpu.cfs_period_us"));
  const group = /^0::(.*)$/m.exec(read("/proc/self/cgroup") ?? "")?.[1] ?? "";
  const folders = group.split("/").filter(Boolean);
  for (let depth = 0; depth <= folders.length; depth++) {
    const limit = read(["/sys/fs/cgroup", ...folders.slice(0, depth), "cpu.max"].join("/"));
    cores = Math.min(cores, ratio(...(limit?.split(" ") ?? [])));
  }
  return Number.isNaN(cores) ? Infinity : Math.ceil(cores);
}

/** How many cores this process may use, given its CPU affinity, its container's quota and its SLURM allocation. */
export async function availableCores(): Promise<number> {
  if (runtime === "browser") return navigator.hardwareConcurrency || 1;
  const [os, read] = await Promise.all([builtin("os"), systemFileReader()]);
  const affinity = runtime === "deno" ? navigator.hardwareConcurrency : os.availableParallelism();
  const allocated = Number.parseInt(environmentVariable("SLURM_CPUS_PER_TASK") ?? "", 10);
  return Math.max(1, Math.min(affinity, quotaCores(read), allocated > 0 ? allocated : Infinity));
}
