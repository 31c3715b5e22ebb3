// A user's project: an empty folder in which cytosol is installed, with the README's example in it.
import { createHash } from "node:crypto";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { simulate, write } from "../../dist/index.js";
import { usersPath } from "../../scripts/users-path.js";
import { ROOT, tokensOf } from "../docs/manual.js";
import { execute } from "../support/commands.js";

export { ROOT };
export const INPUT = "filtered_feature_bc_matrix.h5";
const WRITING = /^await write\(data, "(.+\.h5ad)"\);$/m;

/** Without what npm and vitest tell their children, which a user's shell would not have. */
export const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_|VITEST|NODE_ENV$|FORCE_COLOR$|TEST$)/.test(name)),
  ),
  NODE_EXTRA_CA_CERTS: process.env.CERTS_FOR_NPM ?? process.env.NODE_EXTRA_CA_CERTS,
  PATH: usersPath,
  DENO_NO_UPDATE_CHECK: "1",
  NO_COLOR: "1",
};

/** Resolves to the output of a program that has to succeed. */
export async function run(cwd, program, ...args) {
  const { code, stdout, stderr } = await execute(program, args, { cwd, env, timeout: 900_000 });
  if (code !== 0) throw new Error(`${program} ${args.join(" ")} ended with ${code}:\n${stdout}${stderr}`);
  return { stdout, stderr };
}

/** A program of this repository's own development tools. */
export const tool = (name) => join(ROOT, "node_modules/.bin", name);

export const npmInstall = (folder, ...packages) =>
  run(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...packages);

export const codeBlocks = (page, language) =>
  tokensOf(page, "code").flatMap(({ lang, text }) => (lang === language ? text : []));

const example = codeBlocks("README.md", "js").find((code) => code.includes(`read("${INPUT}")`));

/** A page has no paths: it reads the same name as a URL, and takes the bytes that the example would write. */
const exampleForPage = `import { toH5ad } from "cytosol";
import { useEveryEntry } from "./entries.js";
${example.replace(WRITING, "const bytes = await toH5ad(data);")}
const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
const written = Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
globalThis.outcome = { written, ...(await useEveryEntry()) };
`;

export const page = (scripts) =>
  `<!doctype html><meta charset="utf-8"><title>cytosol</title><link rel="icon" href="data:,">${scripts}`;

export async function createConsumer(folder, source) {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, type: "module" }));
  await npmInstall(folder, source);

  for (const inner of ["src", "public"]) mkdirSync(join(folder, inner));
  const files = {
    "example.js": example,
    "entries.js": `import { useEveryEntry } from "./src/entries.js";\nconsole.log(JSON.stringify(await useEveryEntry()));`,
    "index.html": page('<script type="module" src="/src/index.js"></script>'),
    "src/index.js": exampleForPage,
    "src/only-markers.js": 'import { wilcoxonAuc } from "cytosol";\nglobalThis.kept = wilcoxonAuc;',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  for (const name of ["entries.js", "typed.ts"])
    copyFileSync(join(import.meta.dirname, "app", name), join(folder, "src", name));
  await write(await simulate({ cells: 300, genes: 2200, types: 3 }), join(folder, INPUT), { onWarning() {} });
  copyFileSync(join(folder, INPUT), join(folder, "public", INPUT));
}

/** Runs the example as it stands in the README, and then the use of every entry. */
export async function runExample(folder, ...command) {
  const { stdout, stderr } = await run(folder, ...command, "example.js");
  const saved = join(folder, WRITING.exec(example)[1]);
  const written = createHash("sha256").update(readFileSync(saved)).digest("hex");
  rmSync(saved);
  const entries = await run(folder, ...command, "entries.js");
  return { stdout, stderr: stderr + entries.stderr, outcome: { written, ...JSON.parse(entries.stdout) } };
}
