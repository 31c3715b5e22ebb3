// What the calling thread and the workers both run. This file goes into the worker script, so it imports nothing.

export type Exports = Record<string, (...values: (number | bigint)[]) => number>;

export interface Call {
  kernel: string;
  values: (number | bigint)[];
  /** The arguments that move with the thread or the chunk. */
  strides: [position: number, address: number, threadStride: number, chunkStride: number][];
  /** The positions of the arguments that take a chunk's bounds, or -1. */
  from: number;
  to: number;
}

/** Calls that are made in order for each chunk of `count` items. */
export interface Job {
  calls: Call[];
  count: number;
  chunkSize: number;
}

/** The workspace's first bytes are left to the binary's constants. */
export const STATIC_BYTES = 1 << 20;
/** After them come the words through which threads share a job. */
export const Word = { cancelled: 0, nextChunk: 16, chunksDone: 32 } as const;
export const WORDS = 48;

export function sharedWords(memory: WebAssembly.Memory): Int32Array {
  return new Int32Array(memory.buffer, STATIC_BYTES, WORDS);
}

export function countChunks(job: Job): number {
  return Math.ceil(job.count / job.chunkSize);
}

/** Runs one chunk of a job, and returns what its last call returns. */
export function runChunk(exports: Exports, job: Job, chunk: number, thread: number): number {
  let result = 0;
  for (const { kernel, values, strides, from, to } of job.calls) {
    for (const [position, address, threadStride, chunkStride] of strides) {
      values[position] = address + thread * threadStride + chunk * chunkStride;
    }
    if (from >= 0) values[from] = chunk * job.chunkSize;
    if (to >= 0) values[to] = Math.min(job.count, (chunk + 1) * job.chunkSize);
    result = exports[kernel](...values);
  }
  return result;
}
