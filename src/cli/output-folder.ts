import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmdirSync, rmSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { CytosolError } from "../data/errors.ts";

const STAGING = ".cytosol-";

function cannotWrite(folder: string, cause: NodeJS.ErrnoException): CytosolError {
  const reason = ["EEXIST", "ENOTDIR"].includes(cause.code ?? "") ? "a file is in the way" : cause.message;
  return new CytosolError("IO", `Cannot write to the folder ${folder}: ${reason}. Give another with -o.`, { cause });
}

/** Removes `folder` and its parents up to `top`, as far as they are empty. */
function removeEmpty(folder: string, top: string): void {
  for (let path = folder; path.startsWith(top) && readdirSync(path).length === 0; path = dirname(path)) rmdirSync(path);
}

function moveAll(staging: string, folder: string): void {
  const names = readdirSync(staging);
  const blocked = names.find((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.isDirectory());
  if (blocked)
    throw new CytosolError("IO", `Cannot replace ${join(folder, blocked)}, which is a folder. Move it away.`);
  for (const name of names) renameSync(join(staging, name), join(folder, name));
}

/**
 * Gives `work` a hidden folder, and moves its files into `folder` once all are there. After a failure `folder` is as
 * it was. Do the analysis inside `work`, so that a folder that cannot be written is found before the wait.
 */
export async function writeFolder(folder: string, work: (staging: string) => Promise<void>): Promise<void> {
  let created: string | undefined;
  let staging: string;
  try {
    created = mkdirSync(resolve(folder), { recursive: true });
    staging = mkdtempSync(join(folder, STAGING));
  } catch (error) {
    throw cannotWrite(folder, error as NodeJS.ErrnoException);
  }
  const cleanUp = () => {
    rmSync(staging, { recursive: true, force: true });
    if (created) removeEmpty(resolve(folder), created);
  };
  process.once("exit", cleanUp);
  try {
    await work(staging);
    moveAll(staging, folder);
  } finally {
    process.off("exit", cleanUp);
    cleanUp();
  }
}

/**
 * For `work` whose workers call `writeFolder` on these folders, of which the first holds the rest. A worker that is
 * killed cannot clear its hidden folder away, so that is done here.
 */
export async function tidyingUp<Result>(folders: string[], work: () => Promise<Result>): Promise<Result> {
  const fresh = folders.filter((folder) => !existsSync(folder));
  let created: string | undefined;
  try {
    created = mkdirSync(resolve(folders[0]), { recursive: true });
  } catch (error) {
    throw cannotWrite(folders[0], error as NodeJS.ErrnoException);
  }
  try {
    return await work();
  } finally {
    for (const folder of folders.toReversed()) {
      if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) continue;
      for (const name of readdirSync(folder).filter((name) => name.startsWith(STAGING)))
        rmSync(join(folder, name), { recursive: true, force: true, maxRetries: 3 });
      if (fresh.includes(folder)) removeEmpty(resolve(folder), (folder === folders[0] && created) || resolve(folder));
    }
  }
}
