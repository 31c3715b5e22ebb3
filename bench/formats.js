// Times `read` on each format at two sizes, beside scanpy and R, each run in a process of its own.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { program } from "commander";
import { count } from "./arguments.js";
import { formatFiles } from "./formats/files.js";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";
import { tools } from "./peers/tools.js";

const script = (name) => fileURLToPath(new URL(`formats/${name}`, import.meta.url));
const run = (command, ...args) => JSON.parse(execFileSync(command, args, { stdio: ["ignore", "pipe", 2] }));
const seconds = (value) => (value === undefined ? "" : `${value.toFixed(2)} s`);
const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;
const ratio = (a, b) => (b === undefined ? "" : (a / b).toFixed(2));

const { cells, threads } = program
  .name("npm run bench:formats --")
  .option("--cells <n>", "in the large files; the small have a tenth", count, 50_000)
  .option("--threads <n>", "for cytosol", count, 2)
  .parse()
  .opts();

const [scanpy, seurat] = [tools.scanpy(), tools.seurat()];
for (const { install } of [scanpy, seurat]) if (install) console.error(`A peer is missing. To install it: ${install}`);
const hasR = Boolean(seurat.command);
const [small, large] = [await formatFiles(Math.ceil(cells / 10), hasR), await formatFiles(cells, hasR)];

const { rds, ...others } = large.paths;
const peers = {
  ...(scanpy.command && run(scanpy.command[0], script("read-scanpy.py"), JSON.stringify([small.paths, others]))),
  ...(hasR && { rds: run("Rscript", script("read-rds.R"), rds) }),
};

const rows = Object.keys(large.paths).map((format) => {
  const [few, many] = [small, large].map(({ paths }) =>
    run(process.execPath, script("read-cytosol.js"), paths[format], String(threads)),
  );
  return [
    format,
    seconds(many.seconds),
    seconds(peers[format]),
    ratio(many.seconds, peers[format]),
    seconds(few.seconds),
    ratio(many.seconds, few.seconds),
    megabytes(many.matrixBytes),
    megabytes(many.addedBytes),
    ratio(many.addedBytes, many.matrixBytes),
    ratio(many.addedBytes - few.addedBytes, many.matrixBytes - few.matrixBytes),
  ];
});

const header = ["Format", "Time", "Peer", "÷ peer", "A tenth", "÷ a tenth", "Matrix", "Peak", "÷ matrix", "Growth"];
console.log(`Data: ${large.description}. ${threads} threads, one run each. ${describeMachine()}.\n`);
console.log(markdownTable([header, ["target", "", "", "≤ 1", "", "≤ about 10", "", "", "≤ 2", "≤ 2"], ...rows]));
console.log(`
The peer is scanpy, after a first read of the small file, and for the Seurat .rds it is readRDS. cytosol's time is that
of a first call, which starts the engine and its workers. Peak is resident memory above that of the process before the
call, so it has those too. Growth is the peak that each further byte of matrix adds, from the small file to the large.`);
