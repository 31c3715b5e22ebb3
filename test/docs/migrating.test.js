import { expect, it } from "vitest";
import { readApi, usedBy } from "../../scripts/reference/source.js";
import { createProgram } from "../../src/cli/program.ts";
import { tokensOf } from "./manual.js";

const exported = new Map(readApi().flatMap((item) => (item.entry ? [[item.name, item]] : [])));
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
  const names = cells.flatMap(({ tokens }) => tokens.filter(({ type }) => type === "codespan").map(({ text }) => text));
  expect(names.length).toBeGreaterThan(150);
  expect(names.filter((name) => !exists(name))).toEqual([]);
});

it.each(["runPca", "pca({ npcs })", "data.obs", "cytosol qc --npcs", "cytosol pca"])("would notice %s", (name) => {
  expect(exists(name)).toBe(false);
});
