import { once } from "node:events";
import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { gsea, hallmarkSets, readGeneSets, readRanking, Table } from "../../src/index.ts";
import { markerRows, SETS, toGmt } from "../enrichment/support.js";
import { withWarnings } from "../support/warnings.js";
import { scratchFolders } from "./support.js";

const bytes = (content) => new Uint8Array(Buffer.from(content));

describe("readGeneSets", () => {
  const expected = new Map(Object.entries({ "T cell": ["CD3E", "CD4", "IL7R"], B: ["MS4A1"] }));
  const plain = "T cell\tone, two, three\tCD3E\tCD4\tIL7R\nB\tna\tMS4A1\n";

  it.each([
    ["plain", plain],
    ["gzipped", gzipSync(plain)],
    [
      "as Excel's Unicode text",
      Buffer.from(`\ufeff${plain.replace("MS4A1", "MS4A1\t\t").replaceAll("\n", "\r\n")}`, "utf16le"),
    ],
    ["as CSV", '"T cell","one, two",CD3E,CD4,IL7R\nB,,MS4A1,,\n'],
    ["with semicolons", "T cell;one, two;CD3E;CD4;IL7R\nB;;MS4A1;;\n"],
    ["from Enrichr", "T cell\t\tCD3E,1.0\tCD4,1.0\tIL7R,0.5\t\nB\t\tMS4A1,1.0\t\n"],
    ["untidy", "My sets\n\n# note\nname\tdescription\tgenes\nT cell \tx\t CD3E\t\tCD4\tCD4\tIL7R\n\nB\tx\tMS4A1\tNA"],
    ["from msigdbr", "gs_cat,gs_name,gene_symbol\nH,T cell,CD3E\nH,T cell,CD4\nH,B,MS4A1\nH,T cell,IL7R\n"],
    ["as lists", 'pathway,genes\nT cell,"CD3E, CD4, IL7R"\nB,MS4A1\n'],
  ])("reads a file %s", async (_, content) => {
    expect(await withWarnings((options) => readGeneSets(bytes(content), options))).toEqual({
      result: expected,
      warnings: [],
    });
  });

  it("warns of repeated names, missing descriptions and dates", async () => {
    const read = (text) => withWarnings((options) => readGeneSets(bytes(text), options));
    const repeated = await read("a\tx\tCD4\na\tx\t2-Sep\n");
    expect(repeated.result.get("a")).toEqual(["CD4", "2-Sep"]);
    expect(repeated.warnings).toEqual([expect.stringMatching(/joined: "a"/), expect.stringMatching(/date/)]);
    const bare = await read("a\tCD4\tCD8A\nb\tCD8A\tCD4\n");
    expect([bare.result.get("a"), bare.warnings.length]).toEqual([["CD4", "CD8A"], 1]);
  });

  it("refuses a file without sets", async () => {
    await expect(readGeneSets(bytes("CD4\t1.5\nCD8A\t2\n"))).rejects.toThrow(/has no gene sets/);
  });
});

describe("readRanking", () => {
  it.each([
    ["without a header", "007\t1.5\nCD4\t-2e-3\n"],
    ["with one", "ID\tt\n007\t1.5\nCD4\t-2e-3\n"],
    ["with GSEA's comment", "# genes by t\n#gene\tt\n007\t1.5\nCD4\t-0.002"],
    ["with the scores first, and an empty column", "t,,gene\n1.5,,007\n-0.002,,CD4\n"],
    ["from pandas", ",0\n007,1.5\nCD4,-0.002\n"],
    ["from R", '"x"\n"007" 1.5\n"CD4" -0.002\n'],
    ["from a German Excel", "Gen;Wert\r\n007;1,5\r\nCD4;-0,002\r\n"],
  ])("reads a file %s", async (_, text) => {
    expect([...(await readRanking(bytes(text)))]).toEqual([
      { gene: "007", score: 1.5 },
      { gene: "CD4", score: -0.002 },
    ]);
  });

  it("keeps missing and infinite scores, and names what is no number", async () => {
    expect([...(await readRanking(bytes("A\tNA\nB\tInf\nC\t1\n"))).numbers("score")]).toEqual([
      Number.NaN,
      Infinity,
      1,
    ]);
    await expect(readRanking(bytes("A\t1\nB\thigh\n"))).rejects.toThrow(/"high" in row 2/);
    await expect(readRanking(bytes("ID\tt\nA\tabout 2\nB\t1\n"))).rejects.toThrow(/"about 2" in row 2/);
    await expect(readRanking(bytes("A\t1\t2\nB\t3\t4\n"))).rejects.toThrow(/Name the columns/);
    await expect(readRanking(bytes("A\nB\n"))).rejects.toThrow(/has no scores/);
  });
});

describe("hallmarkSets", () => {
  const folderWith = scratchFolders();
  const FILES = {
    "/2024.1.Hs/h.all.v2024.1.Hs.symbols.gmt": toGmt(SETS),
    "/2024.1.Mm/mh.all.v2024.1.Mm.symbols.gmt": toGmt(SETS).replaceAll("GENE", "Gene"),
    "/2023.2.Hs/h.all.v2023.2.Hs.symbols.gmt": "Please log in.",
  };
  let requests = 0;
  const server = createServer(({ url }, response) => {
    requests++;
    response.writeHead(FILES[url] ? 200 : 404).end(FILES[url]);
  });
  const mirror = () => `http://127.0.0.1:${server.address().port}/`;
  beforeAll(() => once(server.listen(0, "127.0.0.1"), "listening"));
  afterEach(() => vi.unstubAllEnvs());
  afterAll(() => server.close().closeAllConnections());

  it("downloads once, and says what to do offline", async () => {
    const options = { mirror: mirror(), cache: folderWith() };
    await expect(hallmarkSets("human", { ...options, offline: true })).rejects.toThrow(/downloads are off.*save it as/);
    expect(await hallmarkSets("human", options)).toEqual(new Map(Object.entries(SETS)));
    expect([(await hallmarkSets("human", options)).size, requests]).toEqual([2, 1]);
    await expect(hallmarkSets("human", { ...options, release: "2023.2" })).rejects.toThrow(/holds no Hallmark sets/);
    await expect(hallmarkSets("human", { ...options, release: "2099.1" })).rejects.toThrow(/404.*save it as/);
    await expect(hallmarkSets("rat", options)).rejects.toThrow(/"human" or "mouse"/);
  });

  it("serves gsea by name, for the species of the ranking", async () => {
    vi.stubEnv("CYTOSOL_MSIGDB", mirror());
    vi.stubEnv("CYTOSOL_CACHE", folderWith());
    const mouse = Table.fromRows(markerRows().map((row) => ({ ...row, gene: row.gene.replace("GENE", "Gene") })));
    const run = (name) =>
      withWarnings((options) => gsea(mouse, name, { ...options, method: "simple", permutations: 100 }));
    expect((await run("hallmark")).warnings).toEqual([]);
    expect((await run("hallmark-human")).warnings).toEqual([expect.stringMatching(/species/)]);
  });
});
