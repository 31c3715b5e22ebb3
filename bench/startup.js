// Times whole short processes, from their start to their exit, and prints a Markdown table.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { program } from "commander";
import { count } from "./arguments.js";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";

const cwd = fileURLToPath(new URL("..", import.meta.url));
const { bin } = JSON.parse(readFileSync(`${cwd}/package.json`, "utf8"));
const script = (code) => ["--input-type=module", "--eval", code];

const CASES = {
  "Node alone": script(""),
  'import "cytosol"': script('import "cytosol";'),
  "Import, then simulate, normalise and test 100 cells × 200 genes": script(`
    import { normalize, simulate, wilcoxonAuc } from "cytosol";
    const data = await normalize(await simulate({ cells: 100, genes: 200, types: 2 }));
    await wilcoxonAuc(data, { groupBy: "cellType" });`),
  "cytosol --help": [bin.cytosol, "--help"],
};

const { runs } = program
  .name("npm run bench:startup --")
  .option("--runs <n>", "of each case", count, 15)
  .parse()
  .opts();

const times = Object.values(CASES).map(() => []);
for (let run = 0; run < runs; run++) {
  for (const [index, args] of Object.values(CASES).entries()) {
    const start = performance.now();
    execFileSync(process.execPath, args, { cwd });
    times[index].push((performance.now() - start) / 1000);
  }
}

const rows = Object.keys(CASES).map((name, index) => {
  const sorted = times[index].toSorted((a, b) => a - b);
  return [name, ...[sorted[runs >> 1], sorted[0], sorted.at(-1)].map((seconds) => seconds.toFixed(3))];
});
console.log(`Wall time of the whole process, ${runs} runs each. ${describeMachine()}.\n`);
console.log(markdownTable([["Seconds", "median", "least", "most"], ...rows]));
