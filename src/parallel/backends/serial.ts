import type { Backend } from "../backend.ts";
import { createWorker } from "../worker.ts";

/**
 * One item after another on the calling thread, where a debugger can follow. Functions and values are copied as on
 * the other back ends. A busy item cannot be interrupted.
 */
export function serial(): Backend {
  return {
    name: "serial",
    async open({ setup }) {
      const run = createWorker(setup);
      return {
        capacity: 1,
        run: (task, events) =>
          new Promise((resolve, reject) => {
            events.signal.addEventListener("abort", () => resolve());
            run(task, events).then(resolve, reject);
          }),
        async close() {},
      };
    },
  };
}
