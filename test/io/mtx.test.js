import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { afterEach, describe, expect, it } from "vitest";
import { configure, info, read, toH5ad } from "../../src/index.ts";
import { randomCounts, toCells, toSparse } from "../support/matrices.js";
import { seeded } from "../support/numbers.js";
import { asFiles, changed, entriesOf, gzipped, mtxFiles, tiny } from "./folders.js";
import { expectError, scratchFolders } from "./support.js";

const folderWith = scratchFolders();
const countsOf = async (files) => toCells((await read(asFiles(files))).counts);

afterEach(() => configure({ threads: null }));

describe("a Matrix Market file", () => {
  it("gives the same blocks as sparseMatrix, for entries in any order with repeats and zeros", async () => {
    const entry = fc.tuple(fc.nat(4), fc.nat(599), fc.constantFrom(0, 1, 200, 65535, 2 ** 32 - 1, 0.5, 0.1));
    const property = fc.asyncProperty(fc.array(entry, { maxLength: 400, size: "max" }), async (entries) => {
      const cells = Array.from({ length: 600 }, () => [0, 0, 0, 0, 0]);
      for (const [gene, cell, value] of entries) cells[cell][gene] += value;
      const text = entries.map(([gene, cell, value]) => `${gene + 1} ${cell + 1} ${value}`);
      const { counts } = await read(asFiles(mtxFiles(600, 5, text, { kind: "real general" })));
      expect(counts.storage.blocks).toEqual(toSparse(cells).storage.blocks);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  it("gives the same counts from many pieces in any order, on any number of threads", async () => {
    const cells = randomCounts(1600, 900, { density: 4 });
    const byCell = entriesOf(cells);
    const random = seeded(3);
    const shuffled = byCell.slice();
    for (let at = shuffled.length - 1; at > 0; at--) {
      const other = Math.floor(random() * (at + 1));
      [shuffled[at], shuffled[other]] = [shuffled[other], shuffled[at]];
    }
    for (const [threads, entries] of [
      [1, byCell],
      [3, shuffled],
      [2, byCell.toSorted((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10))],
    ]) {
      configure({ threads });
      const { counts } = await read(folderWith(gzipped(mtxFiles(1600, 900, entries))));
      expect(counts.storage.blocks.length).toBeGreaterThan(1);
      expect(String(await toCells(counts)) === String(cells)).toBe(true);
    }
  }, 60_000);

  it("reads every decimal as JavaScript does", async () => {
    const doubles = fc.sample(fc.double({ min: 1e-200, max: 1e200, noNaN: true }), { seed: 2, numRuns: 500 });
    const texts = doubles.flatMap((value) => [String(value), value.toExponential(15), value.toExponential(24)]);
    texts.push("1.", ".5", "+3", "1E2", "0e-5", "00012", "123456789012", "9.500000000000000e+00");
    const entries = texts.map((text, gene) => `${gene + 1} 1 ${text}`);
    expect(await countsOf(mtxFiles(1, texts.length, entries, { kind: "real general" }))).toEqual([texts.map(Number)]);
  });

  it("takes a byte-order mark, CRLF, tabs, blank lines, exponents as indices and no last newline", async () => {
    const files = mtxFiles(2, 10, ["  1\t1   5 ", "", "% note", "1e+01 2 7"], { stated: 2 });
    const untidy = changed(files, ([name, text]) => [name, `\ufeff${text.trimEnd().replaceAll("\n", "\r\n")}`]);
    const data = await read(asFiles(untidy));
    expect(await toCells(data.counts)).toEqual([
      [5, ...new Array(9).fill(0)],
      [...new Array(9).fill(0), 7],
    ]);
    expect([data.cells.strings("barcode"), data.genes.row(0).id]).toEqual([["cell0-1", "cell1-1"], "id0"]);
  });

  it("may be a symmetric pattern, have cells as rows, or have more genes than 16 bits count", async () => {
    expect(await countsOf(mtxFiles(2, 2, ["1 1", "2 1"], { kind: "pattern symmetric" }))).toEqual([
      [1, 1],
      [1, 0],
    ]);
    const byRow = { ...mtxFiles(1, 2, []), "matrix.mtx": mtxFiles(2, 1, ["1 2 9"])["matrix.mtx"] };
    expect(await countsOf(byRow)).toEqual([[0, 9]]);
    const { counts } = await read(asFiles(mtxFiles(1, 70_000, ["70000 1 2", "3 1 1", "66000 1 4"])));
    expect(counts.storage.blocks[0].genes).toEqual(Uint32Array.of(2, 65_999, 69_999));
  });

  it.each([
    [
      ["2 3 -4"],
      {},
      "BAD_DATA",
      /matrix\.mtx: Counts cannot be negative.* -4 for the gene at index 1 in the cell at index 2/,
    ],
    [["1 1 NaN"], {}, "BAD_DATA", /must be finite numbers, but the matrix has NaN/],
    [["1 1 1e308", "1 1 1e308"], {}, "BAD_DATA", /has Infinity/],
    [["3 1 1"], {}, "BAD_FILE", /line "3 1 1", whose gene index is out of range: indices run from 1 to 2/],
    [["1 0 1"], {}, "BAD_FILE", /cell index is out of range/],
    [["1.5 1 1"], {}, "BAD_FILE", /gene index is out of range/],
    [["1 1 1", "2 2"], {}, "BAD_FILE", /cut off: the line "2 2" is not/],
    [["1 1 1,5"], {}, "BAD_FILE", /the line "1 1 1,5"/],
    [
      ["1 1 1"],
      { stated: 2 ** 40 },
      "BAD_FILE",
      /is cut off: its header promises 1,099,511,627,776 values, but a file of its size cannot hold them/,
    ],
    [["1 1 1"], { stated: 2 }, "BAD_FILE", /is cut off: its header promises 2 values, but it has 1\./],
    [["1 1 1", "1 2 1"], { stated: 1 }, "BAD_FILE", /promises 1 value, but it has more/],
    [["1 1 1 0"], { kind: "complex general" }, "UNSUPPORTED_FORMAT", /complex/],
  ])("is refused with the entries %j", async (entries, options, code, message) => {
    await expectError(read(asFiles(mtxFiles(3, 2, entries, options))), code, message);
  });
});

describe("a matrix folder", () => {
  it("splits features by type, and keeps names as they are", async () => {
    const features =
      "g1\tHLA_A/é-1\tGene Expression\na1\tCD3\tAntibody Capture\ng2\tHLA_A/é-1\tGene Expression\nh1\tHTO\t__proto__\n";
    const folder = folderWith({ ...mtxFiles(1, 4, entriesOf([[1, 2, 3, 4]])), "features.tsv": features });
    const data = await read(folder);
    expect([...data.genes]).toEqual([
      { id: "g1", symbol: "HLA_A/é-1" },
      { id: "g2", symbol: "HLA_A/é-1" },
    ]);
    expect(await toCells(data.counts)).toEqual([[1, 3]]);
    expect(Object.keys(data.assays)).toEqual(["Antibody Capture", "__proto__"]);
    expect(await toCells(data.assays["Antibody Capture"].matrix)).toEqual([[2]]);
    const counts = "Gene Expression";
    expect(await info(folder)).toEqual({ format: "mtx", nGenes: 4, nCells: 1, nonzeros: 4, sum: 10, counts });
    expect(data.history).toEqual([
      { step: "read", options: { format: "mtx", file: "matrix.mtx", counts }, nCells: 1, nGenes: 2 },
    ]);
  });

  it.each(['"g1"\t"A,B"\t"Gene Expression"', "g1;A,B;gene expression", 'g1,"A,B",Gene\u00a0Expression'])(
    "takes the feature %s",
    async (line) => {
      const data = await read(asFiles({ ...tiny(), "features.tsv": line, "barcodes.tsv": '"AC,GT-1"' }));
      expect([...data.genes, ...data.cells]).toEqual([{ id: "g1", symbol: "A,B" }, { barcode: "AC,GT-1" }]);
    },
  );

  it("is found from outs, its parent, its matrix file or a file URL", async () => {
    const root = folderWith({
      ...gzipped(tiny("outs/filtered_feature_bc_matrix/", 7)),
      ...tiny("outs/raw_feature_bc_matrix/"),
      "outs/molecule_info.h5": "",
      "results.h5ad": "",
    });
    const matrix = join(root, "outs/filtered_feature_bc_matrix/matrix.mtx.gz");
    for (const source of [root, join(root, "outs"), matrix, pathToFileURL(root)])
      expect((await info(source)).sum).toBe(7);
  });

  it("is never guessed among samples or genomes", async () => {
    const samples = folderWith({ ...tiny("GSM1_", 1), ...tiny("GSM2_", 2) });
    await expectError(read(samples), "AMBIGUOUS", /"GSM1_matrix.mtx", "GSM2_matrix.mtx"/);
    expect((await info(join(samples, "GSM2_matrix.mtx"))).sum).toBe(2);
    const genomes = folderWith({
      ...tiny("filtered_gene_bc_matrices/hg19/", 1),
      ...tiny("filtered_gene_bc_matrices/mm10/", 2),
    });
    await expectError(read(genomes), "AMBIGUOUS", /hg19.*mm10/);
    expect((await info(genomes, { genome: "mm10" })).sum).toBe(2);
    await expectError(read(asFiles(tiny()), { genome: "mm10" }), "NOT_FOUND", /does not mark any genome as "mm10"/);
  });

  it("names the file that is missing, cut off or of another size", async () => {
    const files = mtxFiles(3, 2, ["1 1 1"]);
    const { "barcodes.tsv": _, ...rest } = files;
    await expectError(read(join(folderWith(), "none")), "FILE_NOT_FOUND", /none does not exist/);
    await expectError(read(folderWith()), "FILE_NOT_FOUND", /holds no matrix\.mtx/);
    await expectError(read(folderWith(rest)), "FILE_NOT_FOUND", /has no barcodes\.tsv beside it/);
    await expectError(
      read(folderWith({ ...files, "barcodes.tsv": "a\n" })),
      "BAD_FILE",
      /barcodes\.tsv lists 1 barcode, but matrix\.mtx has 3/,
    );
    await expectError(read(folderWith({ ...files, "features.tsv": "" })), "BAD_FILE", /features\.tsv lists 0 features/);
    await expectError(read(folderWith({ ...files, "matrix.mtx": "" })), "BAD_FILE", /it is empty/);
    const cut = gzipSync(files["matrix.mtx"]).subarray(0, -9);
    await expectError(
      read(folderWith({ ...files, "matrix.mtx": cut })),
      "BAD_FILE",
      /matrix\.mtx is damaged or cut off/,
    );
    await expectError(read(Uint8Array.of(1, 2, 3)), "UNSUPPORTED_FORMAT", /in no format/);
    await expectError(read(42), "BAD_OPTION", /must be a path/);
  });
});

describe("read", () => {
  it("reports progress up to 1, and can be cancelled", async () => {
    const fractions = [];
    await read(asFiles(tiny()), { onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions.at(-1)).toBe(1);
    const stop = new AbortController();
    await expectError(
      read(asFiles(tiny()), { signal: stop.signal, onProgress: () => stop.abort() }),
      "ABORTED",
      /read was cancelled/,
    );
  });

  it("downloads a URL, and keeps its query out of messages", async () => {
    const bytes = await toH5ad(await read(asFiles(tiny("", 5))));
    const server = createServer((request, response) =>
      response.writeHead(request.url === "/data" ? 200 : 404).end(bytes),
    );
    await once(server.listen(0, "127.0.0.1"), "listening");
    const origin = `http://127.0.0.1:${server.address().port}`;
    try {
      expect((await info(new URL("/data", origin))).sum).toBe(5);
      await expectError(read(`${origin}/other?token=1`), "FILE_NOT_FOUND", /other: the server answered 404/);
    } finally {
      server.close().closeAllConnections();
    }
  });
});
