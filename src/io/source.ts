// Whatever `read` is given, as files.
import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { isFolder, listFolder, openFile, type RandomAccess, toPath } from "../platform/files.ts";
import { builtin, isAllowed, runtime } from "../platform/runtime.ts";
import { openBlob, paged } from "./random-access.ts";

/** The path of a file or folder, a URL, a File, the Files of a folder, or a file's bytes. */
export type Source = string | URL | Blob | Iterable<File> | ArrayBuffer | Uint8Array;

export interface InputFile {
  /** For messages. */
  readonly name: string;
  /** The folders below the source that lead to it, and then its own name. */
  readonly route: readonly string[];
  /** Up to `length` bytes from `position`. */
  slice(position: number, length: number): Promise<Uint8Array>;
  size(): Promise<number>;
  open(): Promise<RandomAccess>;
}

export interface Input {
  readonly name: string;
  /** Where one file was given. */
  readonly file?: InputFile;
  /** The files in the source, or those beside `file`. */
  list(): Promise<InputFile[]>;
  /** The files in a folder that is given relative to a file's own, such as "../spatial". None if it is not there. */
  near(file: InputFile, folder: string): Promise<InputFile[]>;
}

/** Deep enough for SAMPLE/outs/per_sample_outs/NAME/count/sample_filtered_feature_bc_matrix/matrix.mtx.gz. */
const MAX_DEPTH = 6;
/** A search goes no deeper once it has seen this many entries. */
const MAX_ENTRIES = 20_000;

function diskFile(path: string, route: string[]): InputFile {
  const use = async <Result>(work: (access: RandomAccess) => Result) => {
    const access = await openFile(path);
    try {
      return work(access);
    } finally {
      access.close();
    }
  };
  return {
    name: path,
    route,
    size: () => use((access) => access.size),
    slice: (position, length) =>
      use((access) => {
        const bytes = new Uint8Array(Math.max(0, Math.min(length, access.size - position)));
        return bytes.subarray(0, access.readInto(bytes, position));
      }),
    open: () => openFile(path),
  };
}

function bytesFile(bytes: Uint8Array): InputFile {
  return {
    name: "The data given as bytes",
    route: [],
    size: async () => bytes.length,
    slice: async (position, length) => bytes.subarray(position, position + length),
    open: async () => paged(bytes.length, bytes.length, () => bytes),
  };
}

export function blobFile(blob: Blob & Partial<File>, path = blob.webkitRelativePath || blob.name): InputFile {
  const name = path || "The Blob";
  const failure = (cause?: unknown) =>
    new CytosolError("IO", `Cannot read ${name}: it may have moved or changed. Choose it again.`, { cause });
  return {
    name,
    route: path?.split("/") ?? [],
    size: async () => blob.size,
    async slice(position, length) {
      try {
        return new Uint8Array(await blob.slice(position, position + length).arrayBuffer());
      } catch (cause) {
        throw failure(cause);
      }
    },
    open: () => openBlob(blob, failure),
  };
}

async function walk(root: string, maxDepth: number): Promise<InputFile[]> {
  const files: InputFile[] = [];
  const folders = [{ path: root, route: [] as string[] }];
  for (const folder of folders) {
    if (files.length + folders.length > MAX_ENTRIES) break;
    const listing = listFolder(folder.path);
    // A folder further down that may not be read is no reason to refuse the rest.
    for (const { name, path, isFolder } of await (folder.path === root ? listing : listing.catch(() => []))) {
      const route = [...folder.route, name];
      if (!isFolder) files.push(diskFile(path, route));
      else if (route.length < maxDepth && !name.startsWith(".")) folders.push({ path, route });
    }
  }
  return files;
}

async function onDisk(path: string): Promise<Input> {
  const { basename, dirname, join } = await builtin("path");
  const near: Input["near"] = async (file, folder) => {
    const target = join(dirname(file.name), folder);
    // Deno would ask the user about each folder in which something might be.
    return folder === "." || isAllowed({ name: "read", path: target }) ? walk(target, 1).catch(() => []) : [];
  };
  if (await isFolder(path)) return { name: path, list: () => walk(path, MAX_DEPTH), near };
  return { name: path, file: diskFile(path, [basename(path)]), list: () => walk(dirname(path), 1), near };
}

async function download(url: string | URL, signal?: AbortSignal): Promise<InputFile> {
  // The query can hold an access token, which must reach neither messages nor the history.
  const name = String(url).replace(/[?#].*/, "");
  const failed = (cause: Error): never => {
    throw new CytosolError("IO", `Cannot download ${name}: ${cause.message}. Check the address and the connection.`, {
      cause,
    });
  };
  const response = await fetch(url, { signal }).catch(failed);
  if (!response.ok) {
    await response.body?.cancel();
    const code = response.status === 404 ? "FILE_NOT_FOUND" : "IO";
    throw new CytosolError(code, `Cannot download ${name}: the server answered ${response.status}. Check the address.`);
  }
  return blobFile(await response.blob().catch(failed), name);
}

function ofFiles(files: InputFile[]): Input {
  const near: Input["near"] = async ({ route }, folder) => {
    const target = route.slice(0, -1);
    for (const step of folder.split("/")) {
      if (step === ".." && target.pop() === undefined) return [];
      if (step !== ".." && step !== ".") target.push(step);
    }
    return files.filter((file) => file.route.slice(0, -1).join("/") === target.join("/"));
  };
  const file = files.length === 1 ? files[0] : undefined;
  return { name: file?.name ?? "The list of files", file, list: async () => files, near };
}

/** A server lists no folders, so the lists of a Matrix Market file are asked for by their usual names. */
async function onServer(url: string | URL, signal?: AbortSignal): Promise<Input> {
  const file = await download(url, signal);
  const [, stem, matrix, zipped = "", query = ""] =
    /^([^?#]*?)(matrix)?\.mtx(\.gz)?([?#].*)?$/i.exec(String(url)) ?? [];
  const files = [file];
  const lists = matrix ? [["barcodes.tsv"], ["features.tsv", "genes.tsv"]] : [[".barcodes.txt"], [".genes.txt"]];
  for (const names of stem === undefined ? [] : lists) {
    for (const name of names.flatMap((name) => [name + zipped, zipped ? name : `${name}.gz`])) {
      const found = await download(stem + name + query, signal).catch(() => undefined);
      if (found && files.push(found)) break;
    }
  }
  return { ...ofFiles(files), name: file.name, file };
}

export async function openSource(source: Source, signal?: AbortSignal): Promise<Input> {
  if ((typeof source === "string" && source !== "") || source instanceof URL) {
    const isRemote = runtime === "browser" || /^(https?:\/\/|blob:)/i.test(String(source));
    return isRemote ? onServer(source, signal) : onDisk(await toPath(source));
  }
  if (source instanceof Uint8Array) return ofFiles([bytesFile(source)]);
  if (source instanceof ArrayBuffer) return ofFiles([bytesFile(new Uint8Array(source))]);
  if (source instanceof Blob) return ofFiles([blobFile(source)]);
  const blobs = typeof source?.[Symbol.iterator] === "function" ? [...(source as Iterable<unknown>)] : [];
  if (blobs.length === 0 || !blobs.every((blob) => blob instanceof Blob)) {
    throw new CytosolError(
      "BAD_OPTION",
      `The source must be a path, a URL, a File, a list of Files or bytes, but is ${describe(source)}.`,
    );
  }
  return ofFiles(blobs.map((blob) => blobFile(blob)));
}

export function baseName(file: InputFile): string {
  return file.route.at(-1) ?? "";
}
