// A real SLURM of one node, on loopback, that lasts for one test file.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { hostname } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, vi } from "vitest";
import { describeIf } from "./shared.js";
import { onPath } from "./tools.js";

export const MAX_ARRAY_SIZE = 5;
/** More than the machine may have, so that tasks, which mostly wait, need not queue. */
const CPUS = 8;

const canRun = process.getuid?.() === 0 && ["munged", "mungekey", "slurmctld", "slurmd", "sbatch"].every(onPath);

export const command = (program, ...args) => execFileSync(program, args, { encoding: "utf8", stdio: "pipe" }).trim();

/** The jobs of this name that have not ended, each in squeue's format. */
export const queued = (name, format = "%i", ...flags) =>
  command("squeue", "-h", "-r", `--name=${name}`, `--format=${format}`, ...flags)
    .split("\n")
    .filter(Boolean);

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

function configuration(folder, [controllerPort, nodePort]) {
  const host = hostname().split(".")[0];
  return `ClusterName=local
SlurmctldHost=${host}(127.0.0.1)
SlurmctldPort=${controllerPort}
SlurmdPort=${nodePort}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/munge
AuthInfo=socket=${folder}/munge.sock
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
MaxArraySize=${MAX_ARRAY_SIZE}
SlurmdParameters=config_overrides
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/ctld.pid
SlurmdPidFile=${folder}/d.pid
SlurmctldLogFile=${folder}/ctld.log
SlurmdLogFile=${folder}/d.log
NodeName=${host} NodeAddr=127.0.0.1 CPUs=${CPUS} RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
`;
}

function useCluster() {
  const daemons = [];
  const start = (program, ...args) => daemons.unshift(spawn(program, args, { stdio: "ignore" }));
  let folder;

  beforeAll(async () => {
    folder = mkdtempSync("/tmp/cytosol-slurm-");
    chmodSync(folder, 0o755);
    for (const name of ["state", "spool"]) mkdirSync(join(folder, name));
    writeFileSync(join(folder, "slurm.conf"), configuration(folder, await freePorts(2)));
    process.env.SLURM_CONF = join(folder, "slurm.conf");
    command("mungekey", "-c", "-k", join(folder, "key"));
    const files = {
      "key-file": "key",
      socket: "munge.sock",
      "pid-file": "munge.pid",
      "log-file": "munge.log",
      "seed-file": "seed",
    };
    start(
      "munged",
      "--foreground",
      "-f",
      ...Object.entries(files).map(([flag, name]) => `--${flag}=${join(folder, name)}`),
    );
    const patience = { timeout: 60_000, interval: 200 };
    await vi.waitFor(() => command("munge", "--no-input", `--socket=${join(folder, "munge.sock")}`), patience);
    start("slurmctld", "-D");
    start("slurmd", "-D");
    await vi.waitFor(() => expect(command("sinfo", "-h", "--format=%T")).toBe("idle"), patience);
  });

  afterAll(async () => {
    try {
      command("scancel", "--partition=main");
      await vi.waitFor(() => expect(command("squeue", "-h")).toBe(""), { timeout: 40_000, interval: 200 });
    } finally {
      for (const daemon of daemons) if (daemon.kill()) await once(daemon, "exit");
      delete process.env.SLURM_CONF;
      rmSync(folder, { recursive: true, force: true });
    }
  });
}

export function describeSlurm(name, body) {
  describeIf(canRun, "root, and Debian's slurmctld, slurmd, slurm-client and munge", name, () => {
    useCluster();
    body();
  });
}
