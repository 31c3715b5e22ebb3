import type { Session, Task, TaskEvents } from "./backend.ts";
import { timeoutError } from "./worker.ts";

/** After the caller has been busy, timers fire before the reports that are waiting. This lets those in first. */
const GRACE_MILLISECONDS = 25;

/** Runs a task, and stops it when one item has taken more than `timeout` milliseconds. */
export async function runWithin(timeout: number | undefined, session: Session, task: Task, events: TaskEvents) {
  if (timeout === undefined || session.enforcesTimeout) return session.run(task, events);
  const controller = new AbortController();
  const abort = () => controller.abort();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const report: TaskEvents["report"] = (report) => {
    if (controller.signal.aborted) return;
    if (report.type !== "log" && report.type !== "progress") clearTimeout(timer);
    if (report.type === "started") {
      timer = setTimeout(() => {
        timer = setTimeout(abort, GRACE_MILLISECONDS);
      }, timeout);
    }
    return events.report(report);
  };
  events.signal.addEventListener("abort", abort);
  try {
    await session.run(task, { report, signal: controller.signal });
  } catch (error) {
    if (!controller.signal.aborted) throw error;
  } finally {
    clearTimeout(timer);
    events.signal.removeEventListener("abort", abort);
  }
  if (controller.signal.aborted && !events.signal.aborted) throw timeoutError(timeout);
}
