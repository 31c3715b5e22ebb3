// Files on disk, in Node and Deno.
import { CytosolError } from "../data/errors.ts";
import { gzip } from "./compress.ts";
import { builtin, runtime } from "./runtime.ts";

/** An open file's bytes. Reading is synchronous, because the HDF5 library asks from inside WebAssembly. */
export interface RandomAccess {
  readonly size: number;
  /** Fills `target` from `position`, and returns how many bytes there were. */
  readInto(target: Uint8Array, position: number): number;
  /** Where reading at once is slow, this fetches bytes in the background, and keeps them until they are released. */
  fetchAhead?(position: number, length: number): Fetching;
  close(): void;
}

export interface Fetching {
  /** It never rejects: a failure shows when the bytes are read. */
  readonly done: Promise<unknown>;
  release(): void;
}

/** Puts bytes at a position of the file being written. It keeps no hold on them. */
export type WriteAt = (bytes: Uint8Array, position: number) => void;

const CAUSES: Record<string, string> = {
  EACCES: "permission is denied. Check the permissions of the file and its folder",
  EPERM: "permission is denied. Check the permissions of the file and its folder",
  EISDIR: "it is a folder. Give a file's name",
  ENOENT: "its folder does not exist. Make the folder first",
  ENOTDIR: "part of the path is a file, not a folder. Choose another path",
  EEXIST: "a file of that name is in the way. Choose another path",
  ENOSPC: "the disk is full. Free some space, or choose another disk",
  EDQUOT: "the disk quota is used up. Free some space, or choose another disk",
  EROFS: "the disk is read-only. Choose another place",
};

function fileError(action: "read" | "write", path: string, cause: unknown): CytosolError {
  if (cause instanceof CytosolError) return cause;
  const { code = "", message } = cause as NodeJS.ErrnoException;
  if (action === "read" && (code === "ENOENT" || code === "ENOTDIR")) {
    return new CytosolError("FILE_NOT_FOUND", `${path} does not exist. Check the path and its spelling.`, { cause });
  }
  return new CytosolError("IO", `Cannot ${action} ${path}: ${CAUSES[code] ?? message}.`, { cause });
}

export function attempt<Result>(action: "read" | "write", path: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw fileError(action, path, error);
  }
}

export function fileSystem() {
  if (runtime !== "browser") return builtin("fs");
  throw new CytosolError(
    "IO",
    "A browser has no paths. Read a File or a URL, and get bytes to save from toH5ad(data) or table.toCsv().",
  );
}

export async function toPath(location: string | URL): Promise<string> {
  return typeof location === "string" ? location : (await builtin("url")).fileURLToPath(location);
}

export async function isFolder(path: string): Promise<boolean> {
  const fs = await fileSystem();
  return attempt("read", path, () => fs.statSync(path).isDirectory());
}

/** A folder's entries by name, with links followed. */
export async function listFolder(path: string): Promise<{ name: string; path: string; isFolder: boolean }[]> {
  const [fs, { join }] = await Promise.all([fileSystem(), builtin("path")]);
  const entries = attempt("read", path, () => fs.readdirSync(path, { withFileTypes: true }));
  entries.sort((a, b) => (a.name < b.name ? -1 : 1));
  return Promise.all(
    entries.map(async (entry) => {
      const own = join(path, entry.name);
      const folder = entry.isSymbolicLink() ? await isFolder(own).catch(() => false) : entry.isDirectory();
      return { name: entry.name, path: own, isFolder: folder };
    }),
  );
}

export async function openFile(path: string): Promise<RandomAccess> {
  const fs = await fileSystem();
  const descriptor = attempt("read", path, () => fs.openSync(path, "r"));
  return {
    size: fs.fstatSync(descriptor).size,
    readInto: (target, position) =>
      attempt("read", path, () => {
        let done = 0;
        for (let got = 1; got > 0 && done < target.length; done += got) {
          got = fs.readSync(descriptor, target, done, target.length - done, position + done);
        }
        return done;
      }),
    close: () => fs.closeSync(descriptor),
  };
}

/** Makes a folder and those above it, unless it is there. */
export async function makeFolder(path: string): Promise<void> {
  const fs = await fileSystem();
  attempt("write", path, () => fs.mkdirSync(path, { recursive: true }));
}

const temporaries = new Set<() => void>();
const removeTemporaries = () => {
  for (const remove of temporaries) remove();
};

/** Removes a file or folder when `work` ends, or if the process exits first. */
export async function removedAtExit(path: string, work: () => Promise<void>): Promise<void> {
  const fs = await fileSystem();
  const remove = () => fs.rmSync(path, { recursive: true, force: true });
  if (temporaries.add(remove).size === 1) process.on("exit", removeTemporaries);
  try {
    await work();
  } finally {
    temporaries.delete(remove);
    if (temporaries.size === 0) process.off("exit", removeTemporaries);
    remove();
  }
}

/** Has `fill` write under a temporary name, and renames that once it has succeeded. Otherwise nothing is left. */
export async function writeAtomically(path: string, fill: (writeAt: WriteAt) => Promise<unknown>): Promise<void> {
  const fs = await fileSystem();
  const temporary = `${path}.${crypto.randomUUID().slice(0, 8)}.partial`;
  const descriptor = attempt("write", path, () => fs.openSync(temporary, "wx"));
  const writeAt: WriteAt = (bytes, position) =>
    attempt("write", path, () => {
      for (let done = 0; done < bytes.length; ) {
        done += fs.writeSync(descriptor, bytes, done, Math.min(bytes.length - done, 2 ** 30), position + done);
      }
    });
  await removedAtExit(temporary, async () => {
    await fill(writeAt).finally(() => attempt("write", path, () => fs.closeSync(descriptor)));
    attempt("write", path, () => fs.renameSync(temporary, path));
  });
}

type Pieces = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

/** Writes bytes, and text as UTF-8, atomically. `last` may still throw, to leave an existing file as it is. */
export function writePieces(
  path: string,
  pieces: Pieces,
  options: { gzip?: boolean; last?(): void } = {},
): Promise<void> {
  async function* bytes() {
    for await (const piece of pieces) yield typeof piece === "string" ? new TextEncoder().encode(piece) : piece;
  }
  return writeAtomically(path, async (writeAt) => {
    let position = 0;
    for await (const piece of options.gzip ? gzip(bytes()) : bytes()) {
      writeAt(piece, position);
      position += piece.length;
    }
    options.last?.();
  });
}

/** Writes text, whole or in pieces, as UTF-8 and atomically. */
export function writeText(path: string, text: string | Iterable<string> | AsyncIterable<string>): Promise<void> {
  return writePieces(path, typeof text === "string" ? [text] : text);
}
