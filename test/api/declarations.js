// What the published types declare, as the compiler sees it.
import { join } from "node:path";
import { API, SymbolFlags } from "typescript/sync";

const DIST = join(import.meta.dirname, "../../dist");
const FILES = { cytosol: "index.d.ts", plot: "plot/index.d.ts", parallel: "parallel.d.ts" };
const CONTROL = ["onProgress", "onWarning", "signal"];
const NO_TRUNCATION = 1;
/** Some types contain themselves. */
const MAX_DEPTH = 5;

const byName = (a, b) => (a.name < b.name ? -1 : 1);
const isOurs = (symbol) => symbol?.declarations.some(({ path }) => /\/dist\//.test(path) && !/node_modules/.test(path));
const partsOf = (type) => (type.isUnionType() ? type.getTypes() : [type]);

class Reader {
  constructor(checker, exported) {
    this.checker = checker;
    this.exported = new Set(exported.map(({ id }) => id));
  }

  isExported(type) {
    return this.exported.has((type.getAliasSymbol() ?? type.getSymbol())?.id);
  }

  /** The strings that a type or its items may be. */
  choices(type) {
    const strings = partsOf(type)
      .flatMap((part) => (this.checker.isArrayType(part) ? partsOf(this.checker.getTypeArguments(part)[0]) : [part]))
      .filter((part) => part.isStringLiteralType())
      .map(({ value }) => value);
    return [...new Set(strings)].sort();
  }

  /** The members of a type that has no exported name, and so is listed nowhere else. */
  unnamed(type, depth) {
    if (depth > MAX_DEPTH || (depth > 0 && this.exported.has(type.getNonNullableType().getAliasSymbol()?.id)))
      return [];
    return partsOf(type).flatMap((part) => {
      const name = part.getSymbol()?.name;
      if (["Promise", "Table", "Array", "ReadonlyArray"].includes(name) && part.isTypeReference())
        return this.unnamed(this.checker.getTypeArguments(part)[0], depth + 1);
      const isObject = (part.isObjectType() && !part.isTupleType()) || part.isIntersectionType();
      return isObject && !this.isExported(part) ? this.members(part, depth + 1) : [];
    });
  }

  signatures(name, signatures, depth = 0) {
    return signatures.map((signature) => {
      const parameters = signature.getParameters().map((symbol) => {
        const type = this.checker.getTypeOfSymbol(symbol);
        return {
          name: symbol.name,
          type,
          members: type
            .getNonNullableType()
            .getProperties()
            .map(({ name }) => name),
        };
      });
      const text = this.checker.signatureToString(signature, undefined, NO_TRUNCATION).replaceAll(" | undefined", "");
      const options = parameters.find(({ name }) => name === "options");
      return {
        name,
        text: name + text,
        parameters: parameters.map(({ name, members }) => ({ name, members })),
        members: options ? this.unnamed(options.type, depth) : [],
      };
    });
  }

  members(type, depth = 0) {
    const symbols = type.getProperties().filter((symbol) => isOurs(symbol) || symbol.declarations.length === 0);
    const own = symbols.filter(({ name }) => !/^(#|__|prototype$|\d)/.test(name)).sort(byName);
    const hasControl = CONTROL.every((name) => own.some((symbol) => symbol.name === name));
    const members = own.flatMap((symbol) => {
      if (hasControl && CONTROL.includes(symbol.name)) return [];
      const declared = this.checker.getTypeOfSymbol(symbol);
      if (symbol.flags & SymbolFlags.Method) return this.signatures(symbol.name, declared.getCallSignatures(), depth);
      const name = symbol.name + (symbol.flags & SymbolFlags.Optional ? "?" : "");
      const members = symbol.name in FILES ? [] : this.unnamed(declared, depth);
      return [{ text: name + quoted(this.choices(declared)), members }];
    });
    return hasControl ? [...members, { text: "...ControlOptions", members: [] }] : members;
  }

  declaration(symbol) {
    const { name, flags } = symbol;
    const value = flags & SymbolFlags.Value && this.checker.getTypeOfSymbol(symbol);
    if (flags & SymbolFlags.Function)
      return this.signatures(name, value.getCallSignatures()).map((entry) => ({
        ...entry,
        text: `function ${entry.text}`,
      }));
    if (flags & SymbolFlags.Variable) return [{ name, text: `const ${name}`, members: [] }];
    const type = this.checker.getDeclaredTypeOfSymbol(symbol);
    if (flags & SymbolFlags.Class) {
      const constructors = value.getConstructSignatures().filter(({ declaration }) => declaration);
      const statics = this.members(value).map((member) => ({ ...member, text: `static ${member.text}` }));
      const members = [...this.signatures("", constructors), ...statics, ...this.members(type, 1)];
      return [{ name, text: `class ${name}`, members }];
    }
    const members = type.isUnionType() ? this.unnamed(type, 0) : this.members(type, 1);
    if (name === "ControlOptions") members.splice(0, 1, ...CONTROL.map((text) => ({ text: `${text}?`, members: [] })));
    return [{ name, text: `type ${name}${quoted(this.choices(type))}`, members }];
  }
}

function quoted(choices) {
  return choices.length > 0 ? `: ${choices.map((choice) => JSON.stringify(choice)).join(" | ")}` : "";
}

/** For each entry, a line of `text` for each export, with its `members` likewise. Functions have `parameters`. */
export function readDeclarations() {
  const api = new API({ cwd: DIST });
  try {
    const paths = Object.values(FILES).map((file) => join(DIST, file));
    const { checker } = api.createProgram(paths, { strict: true, types: [] }).getProject();
    const exports = paths.map((path) =>
      checker.getExportsOfModule(checker.getSymbolOfSourceFile(path)).map((alias) => checker.getAliasedSymbol(alias)),
    );
    const reader = new Reader(checker, exports.flat());
    const list = (symbols) => symbols.sort(byName).flatMap((symbol) => reader.declaration(symbol));
    return Object.fromEntries(Object.keys(FILES).map((entry, at) => [entry, list(exports[at])]));
  } finally {
    api.close();
  }
}
