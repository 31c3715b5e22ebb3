// The pages that list the API, against what the compiler says of it.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { undocumented } from "../../scripts/reference/glossary.js";
import { FOLDER, referencePages } from "../../scripts/reference/pages.js";
import { readApi, usedBy } from "../../scripts/reference/source.js";
import { createProgram } from "../../src/cli/program.ts";
import * as cytosol from "../../src/index.ts";
import * as parallel from "../../src/parallel.ts";
import * as plot from "../../src/plot/index.ts";
import { tokensOf } from "./manual.js";

const items = readApi();
const pages = referencePages(items);

describe("the reference", () => {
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
});

describe("the table for migrating", () => {
  const exported = new Map(items.flatMap((item) => (item.entry ? [[item.name, item]] : [])));
  const { commands } = createProgram();
  const hasMember = (item, name) => item.members.some((member) => member.name === name);

  /** A name is `cytosol command --flag`, `data.member`, `export` or `export({ option, option })`. */
  function exists(name) {
    const [first, ...rest] = name.match(/[\w-]+/g);
    if (first === "cytosol") {
      const command = commands.find((own) => own.name() === rest[0]);
      return command !== undefined && rest.slice(1).every((flag) => command.options.some(({ long }) => long === flag));
    }
    if (first === "data") return hasMember(exported.get("Dataset"), rest[0]);
    const item = exported.get(first);
    return item !== undefined && rest.every((option) => usedBy(item).some((type) => hasMember(type, option)));
  }

  it("leads only to functions, options and flags that exist", () => {
    const cells = tokensOf("docs/migrating.md", "table").flatMap(({ rows }) => rows.map((row) => row.at(-1)));
    const names = cells.flatMap(({ tokens }) =>
      tokens.filter(({ type }) => type === "codespan").map(({ text }) => text),
    );
    expect(names.length).toBeGreaterThan(150);
    expect(names.filter((name) => !exists(name))).toEqual([]);
  });

  it.each(["runPca", "pca({ npcs })", "data.obs", "cytosol qc --npcs", "cytosol pca"])("would notice %s", (name) => {
    expect(exists(name)).toBe(false);
  });
});
