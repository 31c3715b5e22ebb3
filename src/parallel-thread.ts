// What a worker of threads() runs.
import "./parallel.ts";
import { forPosting, serveRequests } from "./parallel/backends/serve.ts";

export function serve(post: (message: unknown, transfer: ArrayBuffer[]) => void) {
  return serveRequests((reply) => post(...forPosting(reply)));
}
