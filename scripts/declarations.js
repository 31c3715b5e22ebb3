// Cuts the declaration files down to what the package's entries lead to. The rest is no business of users, and names
// types that they may not have: Node's, WebAssembly's, and those of our libraries.
import { appendFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, normalize } from "node:path";
import { parseSync } from "rolldown/utils";

const EVERYTHING = "*";
/** `Figure.attach` names these. Empty, they merge with the DOM's, and stand in for them where there is no DOM. */
const DOM_STAND_INS = "declare global {\n    interface Element {}\n    interface SVGSVGElement {}\n}\n";

const resolve = (from, specifier) => join(dirname(from), specifier.replace(/\.[jt]s$/, ".d.ts"));

function* nodesIn(node) {
  if (typeof node !== "object" || node === null) return;
  if (node.type) yield node;
  for (const [key, child] of Object.entries(node)) {
    // The names of members and parameters refer to nothing.
    if (key !== "key" || node.computed) yield* nodesIn(child);
  }
}

/** Each part has the names that it defines, its text, and what it needs: pairs of a file and a name. */
function partsOf(path) {
  const text = readFileSync(path, "utf8");
  const { body } = parseSync(path, text).program;
  return body.flatMap((statement, index) => {
    const { source, specifiers = [], declaration } = statement;
    const own = text.slice(body[index - 1]?.end ?? 0, statement.end).trim();
    const target = source?.value.startsWith(".") && resolve(path, source.value);
    if (statement.type === "ExportAllDeclaration") throw new Error(`${path}: name the exports, instead of export *.`);
    if (!declaration && /^(Import|ExportNamed)/.test(statement.type)) {
      const verb = /^(import|export)( type)?/.exec(text.slice(statement.start))[0];
      return specifiers.map(({ type, start, end, local, imported, exported }) => {
        const listed = imported || exported ? `{ ${text.slice(start, end)} }` : text.slice(start, end);
        const name = type === "ImportNamespaceSpecifier" ? EVERYTHING : (imported ?? local).name;
        return {
          names: [(exported ?? local).name],
          isExported: Boolean(exported),
          text: `${verb} ${listed}${source ? ` from ${source.raw}` : ""};`,
          needs: source && !target ? [] : [[target || path, name]],
        };
      });
    }
    const node = declaration ?? statement;
    const needs = [...nodesIn(node)].flatMap((inner) => {
      if (inner.type === "Identifier" && !inner.typeAnnotation) return [[path, inner.name]];
      if (inner.type !== "TSImportType" || !inner.source.value.startsWith(".")) return [];
      return [[resolve(path, inner.source.value), inner.qualifier?.name ?? EVERYTHING]];
    });
    const names = (node.declarations ?? [node]).map(({ id }) => id.name);
    return { names, isExported: Boolean(declaration) || node.type === "TSModuleDeclaration", text: own, needs };
  });
}

export function pruneDeclarations() {
  const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
  const files = new Map();
  const kept = new Set();
  function keep(path, name) {
    if (!files.has(path)) files.set(path, partsOf(path));
    for (const part of files.get(path)) {
      if (kept.has(part) || !(name === EVERYTHING ? part.isExported : part.names.includes(name))) continue;
      kept.add(part);
      for (const need of part.needs) keep(...need);
    }
  }
  for (const { types } of Object.values(exports)) if (types) keep(normalize(types), EVERYTHING);

  for (const name of readdirSync("dist", { recursive: true }).filter((name) => name.endsWith(".d.ts"))) {
    const path = join("dist", name);
    const texts = files.get(path)?.flatMap((part) => (kept.has(part) ? part.text : []));
    // The empty export keeps what is not marked as exported private.
    if (texts) writeFileSync(path, `${texts.join("\n")}\nexport {};\n`);
    else rmSync(path);
  }
  appendFileSync(exports["./plot"].types, DOM_STAND_INS);
}
