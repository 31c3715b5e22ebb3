import { attempt, fileSystem, makeFolder, toPath, writeText } from "./files.ts";
import { builtin } from "./runtime.ts";

type Modules = { fs: typeof import("node:fs"); paths: typeof import("node:path") };

/** Linux's numbers for ext2 to ext4, XFS, Btrfs, ZFS and overlays, and then for tmpfs. */
const DISKS = new Set([0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0x794c7630]);
const MEMORY = 0x01021994;

/** A folder of working files, in Node and Deno. A file that is not there reads as nothing. */
export class Folder {
  /** Absolute. */
  readonly path: string;
  readonly #modules: Modules;

  constructor(path: string, modules: Modules) {
    this.path = path;
    this.#modules = modules;
  }

  /** A folder that may not exist yet. */
  static async at(location: string | URL, ...below: string[]): Promise<Folder> {
    const fs = await fileSystem();
    const paths = await builtin("path");
    return new Folder(paths.resolve(await toPath(location), ...below), { fs, paths });
  }

  static async make(location: string | URL, ...below: string[]): Promise<Folder> {
    const folder = await Folder.at(location, ...below);
    await makeFolder(folder.path);
    return folder;
  }

  file(name: string): string {
    return this.#modules.paths.join(this.path, name);
  }

  has(name: string): boolean {
    return this.#modules.fs.existsSync(this.file(name));
  }

  /** Listing also makes an NFS client look again for files that it has found missing. */
  list(): string[] {
    return this.has(".") ? attempt("read", this.path, () => this.#modules.fs.readdirSync(this.path).sort()) : [];
  }

  readText(name: string): string | undefined {
    const path = this.file(name);
    return this.has(name) ? attempt("read", path, () => this.#modules.fs.readFileSync(path, "utf8")) : undefined;
  }

  writeText(name: string, text: string): Promise<void> {
    return writeText(this.file(name), text);
  }

  /** Closes the file each time, which is what shows the new bytes to other machines. */
  append(name: string, pieces: readonly (Uint8Array | string)[]): void {
    const { fs } = this.#modules;
    attempt("write", this.file(name), () => {
      const descriptor = fs.openSync(this.file(name), "a");
      try {
        for (const piece of pieces) fs.writeFileSync(descriptor, piece);
      } finally {
        fs.closeSync(descriptor);
      }
    });
  }

  remove(name: string): void {
    attempt("write", this.file(name), () => this.#modules.fs.rmSync(this.file(name), { recursive: true, force: true }));
  }

  removeIfEmpty(): void {
    try {
      this.#modules.fs.rmdirSync(this.path);
    } catch {
      // It holds something else's files.
    }
  }

  /** "temporary" is private to a machine nearly always, and "disk" unless the machine exports it. */
  locality(): "temporary" | "disk" | "other" {
    const { fs } = this.#modules;
    const { type } = fs.statfsSync(this.path);
    if (type === MEMORY || /^(\/var)?\/tmp(\/|$)/.test(fs.realpathSync(this.path))) return "temporary";
    return DISKS.has(type) ? "disk" : "other";
  }
}
