// Sets each hot kernel, on one thread, beside the machine's roofline and beside plain JavaScript.
//
// Each export of a file in kernels/cases/ times one kernel and a plain version, checks that they agree, and returns
// `{ title, seconds, plainSeconds, operations, unit, bytes }`. Its comment gives the formulas for the useful operations
// and the compulsory bytes. `unit` names the peak that the operations are held against.
// Everything is imported from the modules in dist, since the bundle that the package's name leads to has its own engine.
import { program } from "commander";
import { configure } from "../dist/index.js";
import { describeInputs } from "./kernels/inputs.js";
import { measureRoofs } from "./kernels/roofs.js";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";
import { figure } from "./measure.js";

const WORKFLOW = ["reading", "summaries", "pca", "products", "neighbors", "louvain", "umap", "markers"];
const SPATIAL = ["bayesspace", "ising", "rctd"];
const modules = await Promise.all([...WORKFLOW, ...SPATIAL].map((file) => import(`./kernels/cases/${file}.js`)));
const cases = modules.flatMap(Object.entries);

program
  .name("npm run bench:kernels --")
  .argument("[names...]", `time only these of: ${cases.map(([name]) => name).join(", ")}`)
  .option("--small", "a smoke run, whose figures mean nothing")
  .parse();
const unknown = program.args.find((word) => !cases.some(([name]) => name === word));
if (unknown) program.error(`There is no kernel "${unknown}". Choose from: ${cases.map(([name]) => name).join(", ")}.`);

configure({ threads: 1 });
const { peaks, bandwidth } = await measureRoofs();

function toRow({ title, seconds, plainSeconds, operations = 0, unit = "f64", bytes }) {
  const [computing, moving] = [operations / peaks[unit], bytes / bandwidth];
  return [
    title,
    figure(1000 * seconds),
    operations > 0 ? figure(operations / seconds / 1e9) : "",
    figure(bytes / seconds / 1e9),
    computing > moving ? unit : "memory",
    `${((100 * Math.max(computing, moving)) / seconds).toFixed(1)}%`,
    figure(1000 * plainSeconds),
    `${figure(plainSeconds / seconds)}×`,
  ];
}

const rows = [];
for (const [name, measure] of cases) {
  if (program.args.length === 0 || program.args.includes(name)) rows.push(toRow(await measure()));
}
const rates = Object.entries(peaks).map(([unit, peak]) => `${figure(peak / 1e9)} in ${unit}`);
console.log(`${describeMachine()}, one thread.${describeInputs()}`);
console.log(`Roofs: Gop/s ${rates.join(", ")}; ${figure(bandwidth / 1e9)} GB/s from memory.\n`);
console.log(markdownTable([["Kernel", "ms", "Gop/s", "GB/s", "Roof", "Share", "JavaScript, ms", "Gain"], ...rows]));
