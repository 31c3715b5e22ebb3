// Collects the licences of all that the built package may hold copies of.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";

/** Tools of the build that leave something in it: the kernels' standard library, and the plots' font. */
const EMBEDDED = ["node_modules/assemblyscript", "node_modules/@expo-google-fonts/arimo"];

const read = (path) => readFileSync(path, "utf8");

function notice(folder) {
  const { name, version, license, repository, main } = JSON.parse(read(`${folder}/package.json`));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
  // Some have their notice at the top of their code instead.
  const texts =
    files.length > 0
      ? files.sort().map((file) => read(`${folder}/${file}`).trim())
      : (/^\/\*.*?\*\//s.exec(read(`${folder}/${main}`)) ?? []);
  const source = repository?.url ?? repository;
  return [`${name} ${version}\nLicence: ${license}${source ? `\nSource: ${source}` : ""}`, ...texts].join("\n\n");
}

/** It lists every dependency, because some libraries come with their own dependencies bundled in. */
export function writeNotices() {
  const dependencies = Object.entries(JSON.parse(read("package-lock.json")).packages)
    .filter(([folder, { dev, optional, devOptional }]) => folder && !dev && !optional && !devOptional)
    .map(([folder]) => folder);
  const notices = new Set([...dependencies, ...EMBEDDED].map(notice).sort());
  const head = "The built files of cytosol hold parts of the works below, or load them. Each is under its own licence.";
  writeFileSync("dist/THIRD-PARTY-NOTICES.txt", `${[head, ...notices].join(`\n\n${"=".repeat(80)}\n\n`)}\n`);
}
