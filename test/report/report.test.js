import { parseHTML } from "linkedom";
import { beforeAll, describe, expect, it } from "vitest";
import {
  analyze,
  Dataset,
  Embedding,
  findClusters,
  qcMetrics,
  read,
  report,
  simulate,
  Table,
  toH5ad,
  version,
} from "../../src/index.ts";
import { plotElbow } from "../../src/plot/index.ts";
import { parseCsv } from "../support/commands.js";

const documentOf = async (...args) => parseHTML(await report(...args)).document;
const texts = (parent, selector) => [...parent.querySelectorAll(selector)].map((node) => node.textContent);
const sectionsOf = (document) => [...document.querySelectorAll("section")].map(({ id }) => id);
const rowsOf = (document, id) => [...document.querySelectorAll(`#${id} tbody tr`)].map((row) => texts(row, "td"));
const payloadOf = (document) => JSON.parse(document.getElementById("maps_payload").textContent);

let tissue;
let data;
let markers;
let page;

beforeAll(async () => {
  tissue = await simulate({ cells: 500, genes: 800, types: 3, depth: 1000 });
  const options = {
    minGenes: 220,
    minCells: 20,
    maxGenes: 400,
    variableGenes: 200,
    components: 12,
    epochs: 30,
    seed: 7,
  };
  ({ data, markers } = await analyze(tissue, { ...options, regressOut: ["percentMito"] }));
  page = await documentOf(data, { markers });
});

describe("report", () => {
  it("counts the cells that each threshold kept", async () => {
    const measured = await qcMetrics(tissue);
    const deep = measured.cells.where((cell) => cell.nGenes >= 220).length;
    const rows = rowsOf(page, "quality");
    expect(rows.map(([step]) => step)).toEqual(
      [
        "At the start",
        "Kept cells with at least 220 genes",
        "Kept genes seen in at least 20 cells",
        "Kept cells with at most 400 genes",
        "Kept cells with at most 10% mitochondrial counts",
      ].map((step) => step.replaceAll("cell", "spot")),
    );
    expect(deep).toBeLessThan(500);
    expect(rows[1].slice(1)).toEqual([deep, 500 - deep, 800].map(String));
    expect([rows[4][1], rows[4][3]]).toEqual([data.nCells, data.nGenes].map(String));
    expect(data.metadata.beforeQc.numbers("percentMito")).toEqual(measured.cells.numbers("percentMito"));
  });

  it("is the same page with markers computed anew, and after saving and reading the .h5ad", async () => {
    const expected = await report(data, { markers });
    expect((await report(data)) === expected).toBe(true);
    expect((await report(await read(await toH5ad(data)))) === expected).toBe(true);
  });

  it("tells the methods with their options, and lists just the works that it cites", () => {
    const [methods] = texts(page, "#methods p");
    for (const phrase of [
      `cytosol ${version}`,
      "simulated",
      "at most 400 genes",
      "200 most variable",
      "regressed on percentMito",
      "first 12 principal",
      "resolution 0.5",
      "gave 3 clusters",
      "30 epochs, seed 7",
    ]) {
      expect(methods).toContain(phrase);
    }
    expect(methods).not.toMatch(/undefined|NaN|\[object/);
    const cited = [...methods.matchAll(/\((\w+) [^()]*(\d{4})\)/g)].map(([, author, year]) => `${author} ${year}`);
    const listed = texts(page, "h3 + .references li").map((text) => text.replace(/^(\w+).*?\((\d{4})\).*/, "$1 $2"));
    expect(listed).toHaveLength(6);
    expect(cited.sort()).toEqual(listed);
  });

  it("tells only the last run of a step, and names steps that it has no words for", async () => {
    const again = (await findClusters(data, { resolution: 0.2 })).withStep("polish", { grit: 400 });
    const document = await documentOf(again.with({ metadata: { cytosolVersion: "0.0.1" } }), { markers });
    const [methods] = texts(document, "#methods p");
    expect(methods.match(/resolution [\d.]+/g)).toEqual(["resolution 0.2"]);
    expect(methods).toMatch(/from an analysis by version 0\.0\.1.*The step polish was run/);
    expect(texts(document, "details li").at(-1)).toBe("polish { grit: 400 }");
  });

  it("can colour by every gene in its tables", () => {
    const shown = [...page.querySelectorAll("[data-gene]")].map((button) => button.getAttribute("data-gene"));
    expect(shown).toHaveLength(30);
    expect(new Set(payloadOf(page).genes.map(({ id }) => id))).toEqual(new Set(shown));
  });

  it.each([
    ["counts alone", () => tissue.with({ spatial: undefined }), ["quality", "methods"]],
    ["a tissue without clusters", () => tissue, ["maps", "quality", "methods"]],
    [
      "an embedding alone",
      () => new Dataset({ embeddings: { umap: new Embedding([0, 0, 1, Number.NaN, 0, 0], 2) } }),
      ["maps", "methods"],
    ],
    ["one cell", () => data.selectCells([0]), ["maps", "quality", "variation", "methods"]],
    [
      "logs without counts",
      () => data.with({ counts: undefined, history: [], metadata: {} }),
      ["maps", "markers", "quality", "variation", "methods"],
    ],
  ])("shows the sections that apply to %s", async (_, make, sections) => {
    expect(sectionsOf(await documentOf(make()))).toEqual(sections);
  });

  it("finds markers in raw, where scanpy leaves the logs", async () => {
    const raw = { matrix: data.layers.normalized, genes: data.genes };
    const scaled = data.selectGenes([0]).with({ counts: undefined, layers: {}, raw });
    expect(rowsOf(await documentOf(scaled), "markers")).toEqual(rowsOf(page, "markers"));
  });

  it("normalises raw counts to find the markers of other groups", async () => {
    const document = await documentOf(tissue, { groupBy: "cellType", markerCount: 2 });
    const rows = rowsOf(document, "markers");
    expect(rows).toHaveLength(6);
    for (const [group, gene] of rows) expect(tissue.selectGenes([gene]).genes.row(0).markerOf).toBe(group);
    expect(texts(document, "#methods p")[0]).toMatch(/Counts were scaled.*the column “cellType”/);
  });

  it("leaves more groups than colours can tell apart out of the maps, with a warning", async () => {
    const cells = { cluster: Array.from({ length: 1001 }, (_, cell) => `${cell}`) };
    const crowded = new Dataset({
      cells,
      embeddings: {
        umap: new Embedding(
          new Float32Array(2002).map((_, at) => at),
          2,
        ),
      },
    });
    const document = await documentOf(crowded, { onWarning() {} });
    expect(texts(document, ".warnings li")).toEqual([expect.stringContaining("more than 1,000 groups")]);
    expect(payloadOf(document).groups.map(({ levels }) => levels.length)).toEqual([1]);
  });

  it("shows earlier warnings and its own", async () => {
    const heard = [];
    const unnamed = tissue.withGeneColumns({ symbol: tissue.genes.strings("id") });
    const options = { warnings: ["Earlier."], onWarning: ({ message }) => heard.push(message) };
    expect(texts(await documentOf(unnamed, options), ".warnings li")).toEqual(["Earlier.", ...heard]);
    expect(heard).toEqual([expect.stringContaining("percentMito is 0")]);
  });

  it("takes sections of text, figures, tables and methods, also in the place of its own", async () => {
    const { id, symbol } = data.genes.row(100);
    const table = new Table({ gene: [symbol], geneId: [id], note: ["=1+1"], score: Float64Array.of(-0.12345) });
    const citations = [{ label: "A 2000", reference: "A (2000). B." }];
    const blocks = async ({ data }) => [
      { text: "<b>" },
      { figure: await plotElbow(data) },
      { table, file: "own.csv" },
      { methods: "It was scored (A 2000).", citations },
    ];
    const sections = [
      { id: "own", title: "Own", blocks },
      { id: "quality", title: "None", blocks: () => [] },
    ];
    const document = await documentOf(data, { markers, sections });
    expect(sectionsOf(document)).toEqual(["maps", "markers", "variation", "own", "methods"]);
    expect(texts(document, "#own > p")).toEqual(["<b>"]);
    expect(document.querySelectorAll("#own .drawing > svg")).toHaveLength(1);
    expect(rowsOf(document, "own")).toEqual([[symbol, id, "=1+1", "−0.123"]]);
    expect(parseCsv(await (await fetch(document.querySelector("#own a").href)).text())[0].note).toBe("'=1+1");
    expect(payloadOf(document).genes.map((gene) => gene.id)).toContain(id);
    expect(texts(document, "#methods p")[0]).toMatch(/It was scored \(A 2000\)\.$/);
    expect(texts(document, ".references li")[0]).toContain("A (2000). B.");
  });

  it.each([
    [{ groupBy: "clustr" }, /Did you mean "cluster"/],
    [{ embedding: "umpa" }, /Did you mean "umap"/],
    [{ marker: 1 }, /Did you mean "markers"/],
    [{ groupBy: "cellType" }, /markers.*"0".*"cellType"/],
    [{ sections: [{ id: "a b", title: "", blocks() {} }] }, /an id of letters/],
    [{ sections: [{ id: "a", title: "A", blocks: () => ["text"] }] }, /section "a" must return/],
    [{ sections: [{ id: "a", title: "A", blocks: () => [{ figure: Promise.resolve() }] }] }, /await missing/],
  ])("refuses %j", async (options, message) => {
    await expect(report(data, { ...options, markers })).rejects.toThrow(message);
  });

  it("reports progress, and can be cancelled", async () => {
    const fractions = [];
    await report(data, { onProgress: ({ step, fraction }) => fractions.push(step === "report" ? fraction : -1) });
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect([fractions[0], fractions.at(-1)]).toEqual([0, 1]);
    const controller = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0 && controller.abort();
    await expect(report(data, { signal: controller.signal, onProgress })).rejects.toMatchObject({ code: "ABORTED" });
  });
});
