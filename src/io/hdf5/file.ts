// Opens an HDF5 file with h5wasm, which reads it through us and so never holds it in its own memory.
import type * as H5wasm from "h5wasm";
import { CytosolError } from "../../data/errors.ts";
import { formatCount } from "../../data/format.ts";
import type { Scope } from "../../engine/scope.ts";
import type { RandomAccess } from "../../platform/files.ts";
import { badFile, damaged, GET_AGAIN } from "../problems.ts";
import type { InputFile } from "../source.ts";
import { isDamagedHeap } from "./heap-check.ts";
import { loadLibrary } from "./library.ts";
import { Hdf5Node } from "./node.ts";

export const HDF5_SIGNATURE = "\x89HDF\r\n\x1a\n";

export interface Hdf5File {
  readonly name: string;
  readonly access: RandomAccess;
  readonly library: typeof H5wasm;
  readonly scope: Scope;
  readonly id: bigint;
  /** Runs calls to the library, and turns their failure into an error about `what`. */
  guard<Result>(what: string, work: () => Result): Result;
}

/** The parts of Emscripten's file nodes that are replaced. */
interface FileNode {
  usedBytes: number;
  stream_ops: object;
}

/** A larger file takes longer to decode than workers take to start. */
const THREADED_BYTES = 1 << 24;

/** The superblock says where the file ends. */
function checkWhole(name: string, access: RandomAccess): void {
  const head = new Uint8Array(64);
  if (access.readInto(head, 0) < head.length) throw damaged(name, `it has only ${access.size} bytes`);
  const version = head[8];
  if (head[version < 2 ? 13 : 9] !== 8) return;
  const expected = Number(new DataView(head.buffer).getBigUint64(version < 2 ? 40 + 4 * version : 28, true));
  if (expected <= access.size) return;
  throw badFile(
    name,
    `is cut off: it has ${formatCount(access.size)} of its ${formatCount(expected)} bytes. ${GET_AGAIN}`,
  );
}

/** The library's messages are stacks of calls, of which the last names the cause. */
function causeOf(error: unknown): string {
  const message = error instanceof Error ? error.message : "unknown cause";
  return [...message.matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? message;
}

export async function withHdf5<Result>(
  input: InputFile,
  scope: Scope,
  work: (root: Hdf5Node) => Promise<Result>,
): Promise<Result> {
  const { name } = input;
  if ((await input.size()) > THREADED_BYTES) await scope.startWorkers();
  const { library, newPath, call, recover } = await loadLibrary();
  let hasFailed = false;
  const guard = <Value>(what: string, work: () => Value): Value => {
    try {
      return call(work);
    } catch (error) {
      hasFailed = true;
      throw error instanceof CytosolError ? error : damaged(name, `${what} cannot be read (${causeOf(error)})`, error);
    }
  };
  const { FS } = library.Module;
  const access = await input.open();
  const path = newPath();
  FS.writeFile(path, new Uint8Array(0));
  const node = FS.lookupPath(path, {}).node as unknown as FileNode;
  const operations = {
    ...node.stream_ops,
    read: (_: unknown, heap: Int8Array, offset: number, length: number, position: number) => {
      const target = new Uint8Array(heap.buffer, offset, length);
      const count = access.readInto(target, position);
      if (isDamagedHeap(access, target, position)) throw damaged(name, "its stored text is garbled");
      return count;
    },
  };
  Object.assign(node, { usedBytes: access.size, stream_ops: operations });
  let id: bigint | undefined;
  try {
    checkWhole(name, access);
    id = guard("its HDF5 structure", () => new library.File(path, "r").file_id);
    return await work(new Hdf5Node({ name, access, library, scope, id, guard }, "", true));
  } finally {
    // The library may keep the file open, and must not keep its bytes alive.
    operations.read = () => 0;
    access.close();
    try {
      if (id !== undefined && !hasFailed) guard("its end", () => library.Module.close_file(id as bigint));
    } finally {
      if (hasFailed) recover();
      FS.unlink(path);
    }
  }
}
