// locks.ts for the pages and workers of one origin.
import { CytosolError } from "../data/errors.ts";
import type { LockRequest } from "./locks.ts";

const STORE = "numbers";

export function acquire(name: string, { wait, signal }: LockRequest): Promise<(() => void) | undefined> {
  if (!navigator.locks)
    throw new CytosolError("IO", "A browser has locks only on a secure page. Serve it by https, or from localhost.");
  return new Promise((resolve, reject) => {
    const hold = (lock: Lock | null) => (lock ? new Promise<void>(resolve) : resolve(undefined));
    navigator.locks
      .request(`cytosol:${name}`, wait ? { signal } : { ifAvailable: true }, hold)
      .catch((error) => (signal?.aborted ? resolve(undefined) : reject(error)));
  });
}

export function updateNumber(name: string, change: (value: number) => number): Promise<number> {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("cytosol");
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onerror = () => reject(opening.error);
    opening.onsuccess = () => {
      const transaction = opening.result.transaction(STORE, "readwrite");
      const reading = transaction.objectStore(STORE).get(name);
      reading.onsuccess = () => {
        const value = change(reading.result ?? 0);
        transaction.objectStore(STORE).put(value, name);
        transaction.oncomplete = () => resolve(value);
      };
      transaction.onabort = () => reject(transaction.error);
      opening.result.close();
    };
  });
}
