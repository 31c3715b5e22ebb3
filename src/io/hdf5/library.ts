// Loads h5wasm, and keeps it sound. It reports an error by throwing through its C code, which then neither unwinds its
// stack nor frees or closes anything, and a damaged file can leave its heap corrupt.
import type * as H5wasm from "h5wasm";
import { noAddressSpace } from "../../engine/workspace.ts";

export interface Library {
  readonly library: typeof H5wasm;
  /** A path that is free in the library's file system. */
  newPath(): string;
  /** Runs calls to the library, and puts its stack pointer back even if they throw. */
  call<Result>(work: () => Result): Result;
  /** Gives the library the memory that it had when loaded, unless the application has files of its own open in it. */
  recover(): void;
}

interface Stream {
  fd: number;
  path: string;
}

/** Larger than any gap in the new heap, so that it is placed at the top. */
const PROBE_BYTES = 1 << 20;
/** The library prints its errors to such files. */
const ERROR_PREFIX = "/tmp/tmpfile_";

let loading: Promise<Library> | undefined;

async function load(): Promise<Library> {
  const library = await import("h5wasm");
  const module = await library.ready;
  module.activate_throwing_error_handler();
  const files = module.FS as unknown as { streams: (Stream | null)[]; close(stream: Stream): void };
  const opened = () => files.streams.filter((stream): stream is Stream => stream != null && stream.fd > 2);
  const top = module._malloc(PROBE_BYTES);
  module._free(top);
  const fresh = opened().length === 0 ? module.HEAPU8.slice(0, top + 2 * PROBE_BYTES) : undefined;

  // Only `ccall` reaches the stack pointer: it restores it after a call for which it put an array on the stack.
  Object.assign(module, { _cytosolCall: (_: number, run: () => void) => run() });
  const ccall = module.ccall as (name: string, result: null, types: string[], values: unknown[]) => void;

  // Another copy of this package may be using the same library.
  const prefix = `/cytosol-${crypto.getRandomValues(new Uint32Array(2)).join("-")}-`;
  let paths = 0;

  return {
    library,
    newPath: () => `${prefix}${paths++}.h5`,
    call<Result>(work: () => Result) {
      let outcome = {} as { value: Result } | { error: unknown };
      const run = () => {
        try {
          outcome = { value: work() };
        } catch (error) {
          outcome = { error };
        }
      };
      ccall("cytosolCall", null, ["array", "number"], [[], run]);
      if ("error" in outcome) throw outcome.error;
      return outcome.value;
    },
    recover() {
      const ours = opened().filter(({ path }) => path.startsWith(prefix) || path.startsWith(ERROR_PREFIX));
      if (!fresh || ours.length < opened().length) return;
      for (const stream of ours) files.close(stream);
      module.HEAPU8.set(fresh);
    },
  };
}

export function loadLibrary(): Promise<Library> {
  loading ??= load().catch((error) => {
    throw /out of memory/i.test(String(error)) ? noAddressSpace(error) : error;
  });
  return loading;
}
