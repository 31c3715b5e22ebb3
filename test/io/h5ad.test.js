import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Dataset, info, normalize, read, Table, toH5ad, write } from "../../src/index.ts";
import { randomCounts, toCells, toSparse } from "../support/matrices.js";
import { everything } from "./datasets.js";
import { expectError, scratchFolders, snapshot } from "./support.js";

const folderWith = scratchFolders();
const small = () => new Dataset({ counts: toSparse(randomCounts(700, 30, { density: 0.5 })) }).withStep("made");
const expectSame = async (actual, expected) => expect(await snapshot(actual)).toEqual(await snapshot(expected));

describe("a Dataset as .h5ad", () => {
  it("comes back whole, also a second time", async () => {
    const data = await everything();
    const bytes = await toH5ad(data);
    const back = await read(bytes);
    await expectSame(back, data);
    expect(Object.keys(back.embeddings)).toEqual(Object.keys(data.embeddings));
    await expectSame(await read(await toH5ad(back)), data);
  });

  it("is the same on disk as in memory", async () => {
    const path = join(folderWith(), "data.h5ad");
    await write(await everything(), path);
    expect(readFileSync(path).equals(await toH5ad(await everything()))).toBe(true);
  });

  it("gets its normalised layers back as views of the counts", async () => {
    const { counts, layers } = await read(await toH5ad(await everything()));
    expect(layers.normalized.storage).toBe(counts.storage);
    expect(layers.perHundred.logNormalization.scaleFactor).toBe(100);
  });

  it("keeps normalised values whose counts are gone", async () => {
    const data = (await normalize(small())).with({ counts: undefined });
    await expectSame(await read(await toH5ad(data)), data);
  });

  it.each([
    ["only counts", small],
    ["no cells", () => small().selectCells([])],
    ["no genes", () => small().selectGenes([])],
    ["reordered cells and genes", () => small().selectCells([5, 699, 5]).selectGenes([9, 2, 4])],
    ["no matrix", () => small().with({ counts: undefined })],
    ["counts in a layer alone", () => small().with({ counts: undefined, layers: { spliced: small().counts } })],
  ])("comes back with %s", async (_, make) => {
    await expectSame(await read(await toH5ad(make())), make());
  });

  it("is described by X, whatever the counts", async () => {
    const data = await normalize(small());
    const values = (await toCells(data.layers.normalized)).flat().filter(Boolean);
    const sum = expect.closeTo(
      values.reduce((total, value) => total + value),
      6,
    );
    const expected = { format: "h5ad", nGenes: 30, nCells: 700, nonzeros: values.length, sum, counts: "layers/counts" };
    expect(await info(await toH5ad(data))).toEqual(expected);
  });

  it("refuses metadata that cannot be saved", async () => {
    await expectError(
      toH5ad(small().with({ metadata: { a: { b: new Map() } } })),
      "BAD_DATA",
      /metadata\.a\.b, which is a Map/,
    );
    const loop = {};
    loop.loop = loop;
    await expectError(toH5ad(small().with({ metadata: loop })), "BAD_DATA", /contains itself/);
  });

  it("is refused when the size of a string is damaged", async () => {
    const bytes = Buffer.from(await toH5ad(small().selectCells([0])));
    bytes.writeUint32LE(30_000, bytes.indexOf("cell0") - 8);
    await expectError(read(bytes), "BAD_FILE", /its stored text is garbled/);
  });

  it("says how much of a cut-off file is there", async () => {
    const bytes = await toH5ad(small());
    await expectError(read(bytes.subarray(0, 5000)), "BAD_FILE", /is cut off: it has 5,000 of its [\d,]+ bytes/);
    await expectError(read(bytes.subarray(0, 20)), "BAD_FILE", /cut off/);
  });
});

describe("write", () => {
  it("saves a table as CSV", async () => {
    const table = new Table({
      gene: Array.from({ length: 9000 }, (_, row) => `é${row}`),
      value: new Float64Array(9000),
    });
    const path = join(folderWith(), "table.CSV");
    await write(table, path);
    expect(readFileSync(path, "utf8")).toBe(table.toCsv());
  });

  it.each([
    ["old.h5ad", small],
    ["old.csv", () => small().cells],
  ])("leaves %s untouched when cancelled", async (name, make) => {
    const folder = folderWith({ [name]: "old" });
    const stop = new AbortController();
    const options = { signal: stop.signal, onProgress: () => stop.abort() };
    await expectError(write(make(), join(folder, name), options), "ABORTED", /cancelled/);
    expect(readdirSync(folder)).toEqual([name]);
    expect(readFileSync(join(folder, name), "utf8")).toBe("old");
  });

  it("names what is wrong with the path", async () => {
    const folder = folderWith({ "taken.h5ad/file": "" });
    await expectError(write(small(), join(folder, "data.rds")), "UNSUPPORTED_FORMAT", /End the name with \.h5ad/);
    await expectError(write(small(), join(folder, "none/data.h5ad")), "IO", /its folder does not exist/);
    await expectError(write(small(), join(folder, "taken.h5ad")), "IO", /it is a folder/);
    await expectError(write("data.h5ad", small()), "BAD_DATA", /takes a Dataset or a Table/);
    expect(readdirSync(folder)).toEqual(["taken.h5ad"]);
  });
});
