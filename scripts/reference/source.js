// The public API as the compiler sees it.
import { join, relative } from "node:path";
import { SyntaxKind } from "typescript/ast";
import { API, SymbolFlags, TypeFormatFlags } from "typescript/sync";

export const ROOT = join(import.meta.dirname, "../..");
const ENTRIES = { cytosol: "src/index.ts", "cytosol/plot": "src/plot/index.ts", "cytosol/parallel": "src/parallel.ts" };

const oneLine = (text) =>
  text
    .replace(/\/\*\*.*?\*\//gs, "")
    .replace(/\s+/g, " ")
    .replace(/([(<[]) (\| )?/g, "$1")
    .replace(/,? ([)>\]])/g, "$1")
    .replace(/; }/g, " }")
    .replace(/^ ?\| /, "")
    .trim();

const declarationOf = (symbol) => symbol.declarations[0]?.resolve();
const fileOf = (node) => relative(ROOT, node.getSourceFile().fileName);
const isMarkedInternal = (node) => node?.getSourceFile().text.slice(node.pos, node.getStart()).includes("@internal");
const isOurs = (node) => node !== undefined && fileOf(node).startsWith("src/");

/**
 * Reads the three entries. An item is a function, class, constant or type, with its `name`, `kind`, `file` and `doc`,
 * and its `entry` if it is exported. Types that the exports only mention are items too.
 */
class Reader {
  /** By symbol. Reading one item may add others. */
  items = new Map();
  /** By declaration, since each question to the compiler is a round trip to another process. */
  members = new Map();

  constructor(checker) {
    this.checker = checker;
  }

  resolve(symbol) {
    return symbol.flags & SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }

  mention(symbol, entry) {
    if (!this.items.has(symbol))
      this.items.set(symbol, { name: symbol.name, entry, file: fileOf(declarationOf(symbol)) });
    return this.items.get(symbol);
  }

  docOf(symbol) {
    return symbol
      .getDocumentationComment(this.checker)
      .replace(/\s*\n\s*/g, " ")
      .trim();
  }

  isInternal(symbol) {
    return /^(#|__[@#])/.test(symbol.name) || isMarkedInternal(declarationOf(symbol));
  }

  printed(type) {
    const flags = TypeFormatFlags.InTypeAlias | TypeFormatFlags.NoTruncation;
    return oneLine(this.checker.typeToString(type, undefined, flags));
  }

  /** A type as written, but with the aliases that a user cannot import spelt out. The items that it names go to `uses`. */
  textOf(node, uses) {
    const isComputed = node.kind === SyntaxKind.IndexedAccessType || node.kind === SyntaxKind.TypeOperator;
    if (isComputed && /^keyof|typeof|"\]$/.test(node.getText())) return this.computed(node, uses);
    if (node.kind === SyntaxKind.TypeReference) {
      const symbol = this.resolve(this.checker.getSymbolAtLocation(node.typeName));
      const declaration = declarationOf(symbol);
      if (isOurs(declaration) && !(symbol.flags & SymbolFlags.TypeParameter)) {
        const isAlias = declaration.kind === SyntaxKind.TypeAliasDeclaration && !node.typeArguments;
        const isChoice =
          isAlias && /^("[^"]*"( \| )?){1,9}$/.test(this.printed(this.checker.getTypeFromTypeNode(node)));
        if (isChoice || (isAlias && !this.items.has(symbol) && !this.docOf(symbol))) {
          const text = this.textOf(declaration.type, uses);
          return node.parent.kind === SyntaxKind.ArrayType && text.includes("|") ? `(${text})` : text;
        }
        uses.add(this.mention(symbol));
      }
    }
    const { text } = node.getSourceFile();
    let [written, from] = ["", node.getStart()];
    node.forEachChild((child) => {
      written += text.slice(from, child.getStart()) + this.textOf(child, uses);
      from = child.end;
    });
    return oneLine(written + text.slice(from, node.end));
  }

  /** The property that a type such as `Parts["name"]` refers to. */
  propertyNamedBy(node) {
    const name = node?.indexType?.literal?.text;
    return name && this.checker.getTypeFromTypeNode(node.objectType).getProperty(name);
  }

  /** `Parts["name"]` is that property's type, and `keyof typeof TABLE` a list of choices. */
  computed(node, uses) {
    const property = this.propertyNamedBy(node);
    const written = property && declarationOf(property)?.type;
    return written ? this.textOf(written, uses) : this.printed(this.checker.getTypeFromTypeNode(node));
  }

  signatureOf(node, name, uses) {
    const parameters = Array.from(node.parameters, (parameter) => {
      const isOptional = parameter.questionToken || parameter.initializer;
      const own = parameter.name.kind === SyntaxKind.Identifier ? parameter.name.text : "options";
      const type = parameter.type
        ? this.textOf(parameter.type, uses)
        : this.printed(this.checker.getTypeAtLocation(parameter));
      return `${parameter.dotDotDotToken ? "..." : ""}${own}${isOptional ? "?" : ""}: ${type}`;
    });
    const head = `${name}(${parameters.join(", ")})`;
    if (node.kind === SyntaxKind.Constructor) return head;
    const inferred = () => this.printed(this.checker.getSignatureFromDeclaration(node).getReturnType());
    return `${head}: ${node.type ? this.textOf(node.type, uses) : inferred()}`;
  }

  signaturesOf(symbol, name, uses) {
    const nodes = symbol.declarations.map((handle) => handle.resolve());
    const overloads = nodes.length > 1 ? nodes.filter((node) => !node.body) : nodes;
    return overloads.map((node) => this.signatureOf(node, name, uses));
  }

  /** Its `origin` is the same wherever one declaration is inherited. */
  memberOf(symbol, prefix = "") {
    const uses = new Set();
    const node = declarationOf(symbol);
    const name = prefix + symbol.name;
    const member = {
      name,
      uses,
      doc: this.docOf(symbol) || this.docOf(this.propertyNamedBy(node?.type) ?? symbol),
      origin: node,
      file: node && fileOf(node),
    };
    if (symbol.flags & SymbolFlags.Method) return { ...member, signatures: this.signaturesOf(symbol, name, uses) };
    if (node?.type) return { ...member, type: this.textOf(node.type, uses) };
    return { ...member, type: this.printed(this.checker.getTypeOfSymbol(symbol).getNonNullableType()) };
  }

  membersOf(type, prefix) {
    const isOwn = (symbol) => declarationOf(symbol) === undefined || isOurs(declarationOf(symbol));
    return this.checker
      .getPropertiesOfType(type)
      .filter((symbol) => isOwn(symbol) && !this.isInternal(symbol) && symbol.name !== "prototype")
      .map((symbol) => {
        const key = declarationOf(symbol) ?? symbol;
        if (!this.members.has(key)) this.members.set(key, this.memberOf(symbol, prefix));
        return { ...this.members.get(key), isOptional: Boolean(symbol.flags & SymbolFlags.Optional) };
      });
  }

  describe(symbol) {
    const { checker } = this;
    const node = declarationOf(symbol);
    const uses = new Set();
    const common = { doc: this.docOf(symbol), uses, signatures: [], members: [] };
    if (symbol.flags & SymbolFlags.Function)
      return { ...common, kind: "function", signatures: this.signaturesOf(symbol, symbol.name, uses) };
    if (symbol.flags & SymbolFlags.Variable)
      return {
        ...common,
        kind: "constant",
        signatures: [
          `${symbol.name}: ${this.printed(checker.getBaseTypeOfLiteralType(checker.getTypeOfSymbol(symbol)))}`,
        ],
      };

    const type = checker.getDeclaredTypeOfSymbol(symbol);
    if (symbol.flags & SymbolFlags.Class) {
      const maker = node.members.find(({ kind }) => kind === SyntaxKind.Constructor);
      const isPublic = maker && !isMarkedInternal(maker);
      const signatures = isPublic ? [this.signatureOf(maker, `new ${symbol.name}`, uses)] : [];
      const statics = this.membersOf(checker.getTypeOfSymbol(symbol), `${symbol.name}.`);
      return { ...common, kind: "class", signatures, members: [...statics, ...this.membersOf(type)] };
    }
    const isRecord = !type.isUnionType() && !checker.isArrayLikeType(type);
    const members = isRecord ? this.membersOf(type) : [];
    if (members.length > 0) return { ...common, kind: "type", members };
    const text = node.type
      ? this.textOf(node.type, uses)
      : `{ ${node.members.map((own) => this.textOf(own, uses)).join(" ")} }`;
    return { ...common, kind: "type", signatures: [`type ${symbol.name} = ${oneLine(text)}`] };
  }
}

/** The items that an item's signatures name, and those of its members. */
export const usedBy = (item, members = item.members) => [item, ...members].flatMap(({ uses }) => [...uses]);

/** Every item of the public API. */
export function readApi() {
  const api = new API({ cwd: ROOT });
  try {
    const config = join(ROOT, "tsconfig.json");
    const { checker } = api.createSnapshot({ openProjects: [config] }).getConfiguredProject(config);
    const reader = new Reader(checker);
    for (const [entry, file] of Object.entries(ENTRIES)) {
      for (const symbol of checker.getExportsOfModule(checker.getSymbolOfSourceFile(join(ROOT, file))))
        reader.mention(reader.resolve(symbol), entry);
    }
    for (const [symbol, item] of reader.items) Object.assign(item, reader.describe(symbol));
    return [...reader.items.values()];
  } finally {
    api.close();
  }
}
