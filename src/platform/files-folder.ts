import { CytosolError } from "../data/errors.ts";
import { attempt, fileSystem, removedAtExit } from "./files.ts";
import { builtin } from "./runtime.ts";

/**
 * Has `fill` write into a temporary folder, which then takes the place of `path`. An existing folder is replaced only
 * if `isOwn` accepts the path of each file in it, so that nothing else is lost and nothing stale stays.
 */
export async function writeFolderAtomically(
  path: string,
  isOwn: (file: string) => boolean,
  fill: (folder: string) => Promise<void>,
): Promise<void> {
  const [fs, { basename, dirname, join, resolve }] = await Promise.all([fileSystem(), builtin("path")]);
  const tryTo = <Result>(work: () => Result) => attempt("write", path, work);
  const existing = tryTo(() => fs.statSync(path, { throwIfNoEntry: false }));
  if (existing && !existing.isDirectory()) {
    throw new CytosolError(
      "IO",
      `Cannot write the folder ${path}: a file of that name is in the way. Choose another path.`,
    );
  }
  const target = existing ? tryTo(() => fs.realpathSync(path)) : resolve(path);
  const findOther = (folder: string): string | undefined => {
    for (const entry of fs.readdirSync(join(target, folder), { withFileTypes: true })) {
      const own = folder + entry.name + (entry.isDirectory() ? "/" : "");
      const other = isOwn(own) ? (entry.isDirectory() ? findOther(own) : undefined) : own;
      if (other !== undefined) return other;
    }
    return undefined;
  };
  const other = existing && tryTo(() => findOther(""));
  if (other !== undefined) {
    throw new CytosolError(
      "IO",
      `Cannot replace the folder ${path}, which holds other things, such as ${other}. Name a new folder.`,
    );
  }

  const hidden = join(dirname(target), `.${basename(target)}.${crypto.randomUUID().slice(0, 8)}`);
  const [staging, earlier] = [`${hidden}.partial`, `${hidden}.earlier`];
  tryTo(() => fs.mkdirSync(staging));
  await removedAtExit(staging, async () => {
    await fill(staging);
    if (!existing) return tryTo(() => fs.renameSync(staging, target));
    // The folder itself stays, with its permissions, and for any shell that is in it.
    const moved: [string, string][] = [];
    const moveAll = (from: string, to: string) => {
      for (const name of fs.readdirSync(from).filter((name) => isOwn(name) || isOwn(`${name}/`))) {
        fs.renameSync(join(from, name), join(to, name));
        moved.unshift([join(to, name), join(from, name)]);
      }
    };
    tryTo(() => {
      fs.mkdirSync(earlier);
      try {
        moveAll(target, earlier);
        moveAll(staging, target);
      } catch (error) {
        for (const [from, to] of moved) fs.renameSync(from, to);
        fs.rmdirSync(earlier);
        throw error;
      }
      fs.rmSync(earlier, { recursive: true });
    });
  });
}
