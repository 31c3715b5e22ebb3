// `cytosol domains` against published and simulated domains, BANKSY against the original, and BANKSY at scale.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { banksyPca, findDomains, normalize, read, readTable, simulate } from "cytosol";
import Papa from "papaparse";
import { adjustedRandIndex } from "../../test/support/rand-index.js";
import { median } from "../../test/support/statistics.js";
import { figure, gigabytes, inOwnProcess, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";

const MAIN = join(import.meta.dirname, "../../dist/bundle/cli/main.js");
const CORTEX = sharedPath("data/dlpfc-151673");
const TARGETS = { bayesspace: "0.55, none under 0.5", banksy: "0.48" };
const seeds = small ? [1] : [1, 2, 3, 4, 5];

async function cortex(method) {
  const labels = await readTable(join(CORTEX, "labels.tsv"));
  const layers = new Map(Array.from(labels, ({ barcode, layer }) => [barcode, layer]));
  const runs = [];
  for (const seed of seeds) {
    const args = [MAIN, "domains", CORTEX, "-k", "7", "--method", method, "--seed", String(seed), "--quiet"];
    const { result, seconds } = await timed(() => execFileSync(process.execPath, args, { encoding: "utf8" }));
    const rows = Papa.parse(result, { header: true }).data.filter(({ barcode }) =>
      /^(Layer|WM)/.test(layers.get(barcode)),
    );
    runs.push({
      seconds,
      index: adjustedRandIndex(
        rows.map((row) => row.domain),
        rows.map((row) => layers.get(row.barcode)),
      ),
    });
  }
  const indices = runs.map(({ index }) => index);
  const spread = `${figure(median(indices))} (${figure(Math.min(...indices))} to ${figure(Math.max(...indices))})`;
  return [
    [`${method}: median adjusted Rand index against the cortical layers`, spread, "", "", TARGETS[method]],
    [`${method}: the whole command there`, `${figure(median(runs.map(({ seconds }) => seconds)))} s`],
  ];
}

async function simulated(method) {
  const rows = [];
  for (const layout of ["hexagonal", "random"]) {
    const { cells } = (
      await findDomains(await simulate({ layout, genes: 2000 }), {
        k: 4,
        method,
        iterations: method === "banksy" ? undefined : 5000,
      })
    ).data;
    const index = adjustedRandIndex(cells.strings("domain"), cells.strings("trueDomain"));
    rows.push([`${method}: index on simulated single cells, ${layout} layout`, figure(index)]);
  }
  return rows;
}

async function components() {
  const data = await normalize(await read(CORTEX));
  const genes = (await readTable(sharedPath("reference/banksy/genes.tsv"))).strings("gene");
  const { seconds } = await timed(() => banksyPca(data, { genes, gradient: true, lambda: 0.8 }));
  return speedup("banksyPca with the gradient, 500 genes of the cortex", seconds, 3.7);
}

function large(gradient) {
  const cells = small ? 5000 : 500_000;
  const { result, peakBytes } = inOwnProcess(new URL("domains/large.js", import.meta.url), "banksyOnBins", {
    cells,
    gradient,
  });
  const name = `banksy on ${cells.toLocaleString("en")} simulated bins × 2,000 genes${gradient ? ", with the gradient" : ""}`;
  return [
    [`${name}: time, and index`, `${figure(result.seconds)} s, ${figure(result.index)}`],
    [`${name}: peak memory`, gigabytes(peakBytes), "", "", "4 GB"],
  ];
}

const rows = [];
for (const method of Object.keys(TARGETS)) rows.push(...(await cortex(method)), ...(await simulated(method)));
printMeasures([...rows, await components(), ...large(false), ...large(true)]);
