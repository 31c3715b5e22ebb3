// Programs written against a release keep working, so the files in snapshots/ may only grow.
//
// Allowed: a new export, member, optional option, choice, column, command or flag. Accept it with
// `npx vitest run test/api -u`, after checking its name against the vocabulary in docs/contributing.md.
// Not allowed: removing or renaming any of those, making an option required, reordering parameters, or changing a
// flag's default or short form. A new flag of `run` must have no default here, which would enter its checkpoints.
import { describe, expect, it } from "vitest";
import { createProgram } from "../../src/cli/program.ts";
import * as cytosol from "../../src/index.ts";
import * as parallel from "../../src/parallel.ts";
import * as plot from "../../src/plot/index.ts";
import { readDeclarations } from "./declarations.js";

const HEADER = "# Released names. Add to them, but never remove or rename one: see ../api.test.js.";
const ENTRIES = { cytosol, plot, parallel };
const declarations = readDeclarations();

function toLines(entries, indent = "") {
  return entries.flatMap(({ text, members }) => [indent + text, ...toLines(members, `${indent}  `)]);
}

const expectSnapshot = (name, entries) =>
  expect(`${[HEADER, ...toLines(entries)].join("\n")}\n`).toMatchFileSnapshot(`snapshots/${name}.txt`);

describe.each(Object.keys(ENTRIES))("the entry %s", (entry) => {
  it("keeps its exports, with their options, columns and members", () => expectSnapshot(entry, declarations[entry]));

  it("has the functions and constants that it declares", () => {
    const declared = declarations[entry].filter(({ text }) => !text.startsWith("type "));
    // The class Random is exported as a type alone.
    const names = new Set(declared.map(({ name }) => name).filter((name) => name !== "Random"));
    expect(Object.keys(ENTRIES[entry]).sort()).toEqual([...names]);
  });
});

it("the command line keeps its commands and flags", () => {
  const toFlag = ({ flags, mandatory, argChoices, defaultValue }) => {
    const notes = [
      mandatory && "required",
      argChoices?.toSorted().join("|"),
      defaultValue !== undefined && `= ${defaultValue}`,
    ];
    return { text: [flags, ...notes.filter(Boolean)].join("  "), members: [] };
  };
  const commands = createProgram().commands.map((command) => ({
    text: `${command.name()} ${command.usage()}`,
    members: command.options.toSorted((a, b) => (a.long < b.long ? -1 : 1)).map(toFlag),
  }));
  return expectSnapshot(
    "commands",
    commands.sort((a, b) => (a.text < b.text ? -1 : 1)),
  );
});

describe("every function with options", async () => {
  const data = await cytosol.simulate({ cells: 12, genes: 20, types: 2 });
  const reference = await cytosol.cellTypeProfiles(data, { groupBy: "cellType", minCells: 1, onWarning() {} });
  /** By parameter. Options are checked before the data, so any other parameter is given the Dataset. */
  const ARGUMENTS = { matrix: data.counts, labels: data.cells.column("cellType"), formula: "~ cellType", cells: 1000 };
  /** Values for the options that have no default. */
  const REQUIRED = {
    analyzeGeoMx: { batch: "poor", biology: "cellType" },
    compareConditions: { condition: "cellType" },
    compareCorrections: { groupBy: "cellType" },
    deconvolve: { reference },
    gaussianMixture: { k: 2 },
    kMeans: { k: 2 },
    parallelGroups: { groupBy: "cellType" },
    plotRegionFlow: { groupBy: ["cellType", "poor"] },
    plotDenoised: { genes: "any" },
    plotDots: { genes: "any" },
    plotHeatmap: { genes: "any" },
    plotRunningScore: { pathway: "any" },
    plotTypeBoxes: { cellType: "any" },
    plotTypeMarkers: { cellType: "any" },
    projectSpaco: { reference: data },
    rebin: { binSize: 16 },
    relabelDomains: { burnIn: 0 },
    testLinearModel: { design: "~ cellType" },
    traceLines: { from: 0, to: 1 },
    tuneCorrection: { batch: "cellType" },
    voom: { design: "~ cellType" },
  };

  const calls = Object.entries(ENTRIES).flatMap(([entry, exports]) =>
    declarations[entry].flatMap(({ name, parameters = [] }) => {
      const at = parameters.findIndex((parameter) => parameter.name === "options");
      if (at < 0) return [];
      const leading = parameters.slice(0, at).map((parameter) => ARGUMENTS[parameter.name] ?? data);
      const call = async (options) => exports[name](...leading, { ...REQUIRED[name], ...options });
      return [[name, call, parameters[at].members]];
    }),
  );

  it.each(calls)("%s refuses a misspelt option, and suggests the right one", async (_, call, options) => {
    const right = options.reduce((longest, name) => (name.length > longest.length ? name : longest));
    const error = await call({ [`${right}x`]: 1 }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(cytosol.CytosolError);
    expect(error).toMatchObject({ code: "BAD_OPTION", message: expect.stringContaining(`"${right}"`) });
  });

  it.each(calls.filter(([, , options]) => options.includes("signal")))(
    "%s stops on a signal that is already aborted",
    async (_, call) => {
      const error = await call({ signal: AbortSignal.abort() }).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(cytosol.CytosolError);
      expect(error).toMatchObject({ code: "ABORTED", message: expect.stringContaining("cancelled") });
    },
  );
});
