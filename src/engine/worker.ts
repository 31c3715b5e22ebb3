// The worker's side of the pool. The build bundles this file into a string.
import { countChunks, type Exports, type Job, runChunk, sharedWords, Word } from "./job.ts";

export type Request =
  | { type: "start"; module: WebAssembly.Module; memory: WebAssembly.Memory; thread: number }
  | { type: "whole" | "share"; job: Job; memoryBytes: number };

export type Reply = { result: number } | { error: string };

export function serve(reply: (message: Reply) => void): (request: Request) => void {
  let exports: Exports;
  let memory: WebAssembly.Memory;
  let words: Int32Array;
  let thread = 0;

  function takeChunks(job: Job): number {
    const chunks = countChunks(job);
    while (!Atomics.load(words, Word.cancelled)) {
      const chunk = Atomics.add(words, Word.nextChunk, 1);
      if (chunk >= chunks) break;
      runChunk(exports, job, chunk, thread);
      Atomics.add(words, Word.chunksDone, 1);
    }
    return 0;
  }

  return (request) => {
    if (request.type === "start") {
      ({ memory, thread } = request);
      exports = new WebAssembly.Instance(request.module, { env: { memory } }).exports as Exports;
      words = sharedWords(memory);
      return;
    }
    try {
      // Another thread's growth reaches this one lazily; growing by nothing brings its bounds up to date.
      if (memory.buffer.byteLength < request.memoryBytes) memory.grow(0);
      if (request.type === "share") reply({ result: takeChunks(request.job) });
      else reply({ result: Atomics.load(words, Word.cancelled) ? 0 : runChunk(exports, request.job, 0, thread) });
    } catch (error) {
      reply({ error: String(error) });
    }
  };
}
