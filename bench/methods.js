// Runs the benchmarks in methods/, each in a process of its own: those named, or all. Flags are passed on.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describeMachine } from "./machine.js";

const folder = fileURLToPath(new URL("methods/", import.meta.url));
const known = readdirSync(folder).flatMap((file) => (file.endsWith(".js") ? [file.slice(0, -3)] : []));
const words = process.argv.slice(2);
const flags = words.filter((word) => word.startsWith("-"));
const names = words.filter((word) => !flags.includes(word));

const unknown = names.find((name) => !known.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${known.join(", ")}.`);
  process.exit(2);
}

console.log(describeMachine());
for (const name of names.length > 0 ? names : known) {
  console.log(`\n## ${name}\n`);
  if (spawnSync(process.execPath, [`${folder}${name}.js`, ...flags], { stdio: "inherit" }).status) process.exitCode = 1;
}
