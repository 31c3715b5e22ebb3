// `npm run check:install`: every way to install the last commit, and to use it. It takes some minutes.
import { pathToFileURL } from "node:url";
import { describe } from "vitest";
import { workingFolder } from "../support/commands.js";
import { installedCases } from "./cases.js";
import { ROOT, run } from "./consumer.js";

const { path } = workingFolder();

async function clone(name) {
  await run(path(), "git", "clone", "--quiet", ROOT, name);
  return path(name);
}

async function packFreshClone() {
  const { stdout } = await run(await clone("packed"), "npm", "pack");
  return path("packed", stdout.trim().split("\n").at(-1));
}

describe("installed from a fresh clone's tarball, cytosol", () => installedCases(packFreshClone, { thorough: true }));

describe("installed from a git URL, cytosol", () =>
  installedCases(async () => `git+${pathToFileURL(await clone("repository"))}`, { thorough: true }));
