import type { Control } from "./control.ts";

/** Given a call's `control`, it rejects as soon as that is aborted. */
export function sleep(milliseconds: number, control?: Control): Promise<void> {
  let stopListening: (() => void) | undefined;
  return new Promise<void>((resolve, reject) => {
    const timer = setTimeout(resolve, milliseconds);
    stopListening = control?.onAbort((error) => {
      clearTimeout(timer);
      reject(error);
    });
  }).finally(() => stopListening?.());
}
