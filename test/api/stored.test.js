// What users stored with a release opens whole in every later one. If this fails, mend the code or add a migration:
// never write a released format's fixtures again.
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import {
  annotationOf,
  correctAnnotation,
  pca,
  projectSketch,
  projectSpaco,
  read,
  readChain,
  relabelDomains,
  report,
  sctransform,
  toH5ad,
} from "../../src/index.ts";
import { serial } from "../../src/parallel.ts";
import { CALLS, prepareRun } from "../fixtures/stored/calls.js";
import { digest } from "../fixtures/stored/digest.js";
import { workingFolder } from "../support/commands.js";
import { expectClose } from "../support/numbers.js";

const STORED = join(import.meta.dirname, "../fixtures/stored");
const quiet = { onWarning() {} };
const strict = { onWarning: ({ message }) => expect.unreachable(message) };
const refusing = { name: "none", open: () => expect.unreachable("nothing is left to run") };
const { cytosol, path } = workingFolder();

describe.each(readdirSync(STORED).filter((name) => name.startsWith("format-")))("the files of %s", async (format) => {
  const inFolder = (...parts) => join(STORED, format, ...parts);
  const unzipped = (name) => gunzipSync(readFileSync(inFolder(`${name}.gz`)));
  const expected = JSON.parse(readFileSync(inFolder("expected.json"), "utf8"));
  const tissue = await read(inFolder("tissue.h5ad"), strict);
  const cells = await read(unzipped("cells.h5ad"), strict);
  const regions = await read(unzipped("regions.h5ad"), strict);

  /** A copy, since resuming may write. */
  function checkpointOf(name, copy = name) {
    cpSync(inFolder("checkpoints", name), path(format, copy), { recursive: true });
    return path(format, copy);
  }

  it.each([
    ["tissue.h5ad", tissue],
    ["cells.h5ad", cells],
    ["regions.h5ad", regions],
  ])("%s has every value that was written, also once it is saved again", async (name, data) => {
    expect(await digest(data)).toEqual(expected[name]);
    expect(await digest(await read(await toH5ad(data)))).toEqual(expected[name]);
  });

  it("the stored models place cells where they placed them then", async () => {
    const bare = tissue.with({ embeddings: {}, graphs: {}, metadata: {} });
    const { embeddings } = await projectSketch(bare, tissue, { k: 5, ...quiet });
    // The embeddings are 32-bit floats of up to about 10.
    expectClose(embeddings.pca.values, tissue.embeddings.pca.values, 1e-4);
    expect(embeddings.umap.values).toEqual(tissue.embeddings.umap.values);
    const spots = await projectSpaco(bare, { reference: tissue });
    expectClose(spots.embeddings.spaco.values, tissue.embeddings.spaco.values, 1e-4);

    const applied = await sctransform(cells.with({ layers: {}, metadata: {} }), { reference: cells, ...quiet });
    expect(await digest(applied.layers)).toEqual(expected["cells.h5ad"].layers);
    const { values, model } = cells.embeddings.pca;
    const again = await pca(cells, { components: 3, regressOut: model.regressOut });
    expectClose(again.embeddings.pca.values, values, 1e-4);
  });

  it("the stored annotation can be corrected", () => {
    const corrected = correctAnnotation(tissue, { key: "label", groups: { 0: "mine" } });
    expect(annotationOf(corrected, "label").groups.row(0)).toMatchObject({ cellType: "mine", status: "corrected" });
  });

  it("the report finds what each step recorded", async () => {
    const pages = { tissue: await report(tissue, quiet), cells: await report(cells, quiet) };
    for (const word of ["BayesSpace", "BANKSY"]) expect(pages.tissue).toContain(word);
    expect(await report(regions, quiet)).toContain("RUV");
    for (const word of ["scDblFinder", "SCTransform", "Harmony", "Grubbs"]) expect(pages.cells).toContain(word);
  });

  it("the chain is that of the tissue, and gives its domains again", async () => {
    const chain = await readChain(unzipped("chain.h5"));
    expect(await digest(chain)).toEqual(expected["tissue.h5ad"].metadata.domain.chain);
    // After this burn-in the last stored state is the only one.
    const { cells } = await relabelDomains(tissue, { chain, burnIn: chain.sweeps.at(-1) });
    const last = Array.from(chain.labels.values.slice(-tissue.nCells), (code) => chain.domains[code]);
    expect(cells.strings("domain")).toEqual(last);
  });

  it.each(Object.keys(expected.checkpoints))("the checkpoint of %s resumes without computing", async (name) => {
    const result = await CALLS[name](tissue, { backend: refusing, checkpoint: checkpointOf(name), ...quiet });
    // A later release may add columns.
    expect(await digest(result)).toMatchObject(expected.checkpoints[name]);
  });

  it("the checkpoint of `cytosol run` resumes without computing, in another folder", async () => {
    const cwd = path(format, "project");
    const line = prepareRun(inFolder(), cwd);
    checkpointOf("run", "project/state");
    mkdirSync(join(cwd, "out"));
    writeFileSync(join(cwd, "out/run.json"), "{}");
    expect(await cytosol(line, { cwd })).toMatchObject({ code: 0 });
    expect(readdirSync(join(cwd, "out"))).toEqual(["run.json"]);
  });

  it("a task that is run now draws the random numbers that the stored ones drew", async () => {
    expect(await digest(await CALLS.parallelMap(tissue, { backend: serial() }))).toEqual(
      expected.checkpoints.parallelMap,
    );
  });

  // test/io/hdf5.test.js does the same for .h5ad.
  it("a chain or a checkpoint of a later format is refused", async () => {
    const later = { code: "UNSUPPORTED_FORMAT", message: expect.stringMatching(/Update cytosol|Upgrade/) };
    const checkpoint = checkpointOf("moransI", "later");
    writeFileSync(join(checkpoint, "checkpoint.json"), '{ "format": 99 }');
    await expect(CALLS.moransI(tissue, { checkpoint })).rejects.toMatchObject(later);

    // In HDF5's heap of strings, the version is a length of 1 in eight bytes, and then the digit.
    const bytes = unzipped("chain.h5");
    const version = bytes.lastIndexOf(`\x01${"\0".repeat(7)}${format.at(-1)}\0`);
    bytes.write("9", version + 8);
    await expect(readChain(bytes)).rejects.toMatchObject(later);
  });
});
