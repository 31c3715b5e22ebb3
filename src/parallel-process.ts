// What a worker of processes() runs, as `child ADDRESS`, and a job of slurm(), as `job FOLDER TASK`.
import "./parallel.ts";
import { serveParent } from "./parallel/backends/processes.ts";
import { runJob } from "./parallel/slurm/job.ts";

const [role, place, task] = process.argv.slice(2);
if (role === "child") {
  await serveParent(place);
} else {
  await runJob(place, Number(task), (listener) => process.on("exit", listener));
  // The function may have left timers or sockets open, which would hold the node until the time limit.
  process.exit(0);
}
