// The workflow in one call, and a report with a section of its own:
// deno run --allow-read --allow-write examples/deno/analyze.ts OUTPUT_FOLDER [INPUT]
// Without an input, it simulates a tissue. Outside this repository, import "npm:cytosol" and "npm:cytosol/plot".
import { analyze, type ReportSection, read, report, simulate, write } from "cytosol";
import { plotViolin } from "cytosol/plot";

const [folder = "out", input] = Deno.args;

const { data, markers } = await analyze(input ? await read(input) : await simulate({ cells: 1000, genes: 2000 }));
console.log(String(data));

const depth: ReportSection = {
  id: "depth",
  title: "Depth by cluster",
  async blocks({ data, groupBy, control }) {
    const figure = await plotViolin(data, { ...control, metrics: ["nCounts"], groupBy, log: true });
    return [{ figure, caption: "A cluster that is far shallower than the rest may be damaged cells." }];
  },
};

await Deno.mkdir(folder, { recursive: true });
await write(data, `${folder}/data.h5ad`);
await Deno.writeTextFile(`${folder}/report.html`, await report(data, { markers, sections: [depth] }));
console.log(`Results are in ${folder}`);
