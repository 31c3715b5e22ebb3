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

/** A setting of the process's Linux control group, and of each group above it. Only version 1 has a `controller`. */
function groupSettings(read: ReadText, name: string, controller = ""): (string | undefined)[] {
  const group = new RegExp(`^\\d+:${controller}:(.*)$`, "m").exec(read("/proc/self/cgroup") ?? "")?.[1] ?? "";
  const folders = [controller ? `/sys/fs/cgroup/${controller}` : "/sys/fs/cgroup", ...group.split("/").filter(Boolean)];
  return folders.map((_, depth) => read([...folders.slice(0, depth + 1), name].join("/")));
}

/** The cores that Linux control groups allow. */
export function quotaCores(read: ReadText): number {
  const ratio = (quota?: string, period?: string) => (Number(quota) > 0 ? Number(quota) / Number(period) : Infinity);
  const cores = Math.min(
    ratio(read("/sys/fs/cgroup/cpu/cpu.cfs_quota_us"), read("/sys/fs/cgroup/cpu/cpu.cfs_period_us")),
    ...groupSettings(read, "cpu.max").map((limit) => ratio(...(limit?.split(" ") ?? []))),
  );
  return Number.isNaN(cores) ? Infinity : Math.ceil(cores);
}

/** The bytes that Linux control groups allow, as a container or a SLURM job has them. */
export function quotaBytes(read: ReadText): number {
  const limits = [...groupSettings(read, "memory.limit_in_bytes", "memory"), ...groupSettings(read, "memory.max")];
  return Math.min(...limits.map((limit) => (Number(limit) > 0 ? Number(limit) : Infinity)));
}

/** The most memory that this process could have, without swap. A browser does not tell. */
export async function memoryLimit(): Promise<number> {
  const chosen = Number(environmentVariable("CYTOSOL_MEMORY_GIB"));
  if (chosen > 0) return chosen * 2 ** 30;
  if (runtime === "browser") return Infinity;
  const installed = isAllowed({ name: "sys" }) ? (await builtin("os")).totalmem() : Infinity;
  return Math.min(installed, quotaBytes(await systemFileReader()));
}

/** How many cores this process may use, given its CPU affinity, its container's quota and its SLURM allocation. */
export async function availableCores(): Promise<number> {
  if (runtime === "browser") return navigator.hardwareConcurrency || 1;
  const [os, read] = await Promise.all([builtin("os"), systemFileReader()]);
  const affinity = runtime === "deno" ? navigator.hardwareConcurrency : os.availableParallelism();
  const allocated = Number.parseInt(environmentVariable("SLURM_CPUS_PER_TASK") ?? "", 10);
  return Math.max(1, Math.min(affinity, quotaCores(read), allocated > 0 ? allocated : Infinity));
}
