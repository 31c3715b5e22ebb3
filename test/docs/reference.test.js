import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { undocumented } from "../../scripts/reference/glossary.js";
import { FOLDER, referencePages } from "../../scripts/reference/pages.js";
import { readApi } from "../../scripts/reference/source.js";
import * as cytosol from "../../src/index.ts";
import * as parallel from "../../src/parallel.ts";
import * as plot from "../../src/plot/index.ts";

const items = readApi();
const pages = referencePages(items);

it("is up to date", () => {
  const advice = "docs/reference is stale. Run `npm run docs`, or after a build `node scripts/reference/write.js`";
  expect(readdirSync(FOLDER).sort(), advice).toEqual([...pages.keys()].sort());
  const stale = [...pages.keys()].filter((file) => readFileSync(join(FOLDER, file), "utf8") !== pages.get(file));
  expect(stale, advice).toEqual([]);
});

it("has a section for all that the entries export", () => {
  const all = [...pages.values()].join("\n");
  expect(Object.keys({ ...cytosol, ...plot, ...parallel }).filter((name) => !all.includes(`\n## ${name}\n`))).toEqual(
    [],
  );
});

it("has a doc comment for each export, option, result column and member of a class", () => {
  expect(undocumented(items)).toEqual([]);
});

it("notices a comment that is missing", () => {
  const options = items.find(({ name }) => name === "HarmonyOptions");
  const bare = { ...options, members: options.members.map((member) => ({ ...member, doc: "" })) };
  expect(undocumented([bare])).toContain("src/reduce/harmony.ts: HarmonyOptions.theta");
});
