// A page for each topic: a section for each function and class, followed by the types that it is the first to use.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { isOptions, meaningOf } from "./glossary.js";
import { code, onceOnly, page, prose, table } from "./markdown.js";
import { ROOT, usedBy } from "./source.js";
import { IN_ORDER, topicOf } from "./topics.js";

/** Types that so many functions use that each has a section of its own, ahead of theirs. */
const GENERAL = ["ControlOptions", "TaskOptions", "FigureOptions", "SpatialGeneOptions", "SpatialGeneRow"];

const byName = (a, b) => (a.name.toLowerCase() < b.name.toLowerCase() ? -1 : 1);
const linkTo = (head, name = head.name) =>
  `[${code(name)}](${topicOf(head).name}.md#${head.name.toLowerCase().replace(" ", "-")})`;

/** Each section's head, with the items that it holds. */
function sectionsOf(items) {
  const sections = new Map();
  const general = GENERAL.flatMap((own) => items.filter(({ name }) => name === own));
  const ofKind = (...kinds) => items.filter(({ kind }) => kinds.includes(kind)).sort(byName);
  const heads = [...general, ...ofKind("class"), ...ofKind("function", "constant")];
  // A function keeps the options that are named after it, even where an earlier one takes them too.
  const ownOptions = (head) => items.filter(({ name }) => name.toLowerCase() === `${head.name}Options`.toLowerCase());
  const placed = new Set([...heads, ...heads.flatMap(ownOptions)]);
  const open = (head) => {
    const held = [head, ...ownOptions(head)];
    for (const item of held) {
      const fresh = [...new Set(usedBy(item))].filter((used) => !placed.has(used) && topicOf(used) === topicOf(head));
      for (const used of fresh) placed.add(used);
      held.push(...fresh);
    }
    sections.set(head, held);
  };
  heads.forEach(open);
  const rest = ofKind("type").filter((type) => !placed.has(type));
  for (const topic of new Set(rest.map(topicOf))) {
    const held = rest.filter((type) => topicOf(type) === topic);
    const head = { ...held[0], name: "Other types" };
    sections.set(head, held);
  }
  return sections;
}

function memberTable(item, members) {
  const meaning = (member) => prose(meaningOf(member, item));
  const row = (member) => {
    if (member.signatures) return [member.signatures.map(code).join("<br>"), "", meaning(member)];
    const note = isOptions(item) ? !member.isOptional && "(required)" : member.isOptional && "(optional)";
    return [[code(member.name), note].filter(Boolean).join(" "), code(member.type), meaning(member)];
  };
  if (!members.some(meaning) && !members.some(({ signatures }) => signatures)) {
    const fields = members.map(({ name, isOptional, type }) => `${name}${isOptional ? "?" : ""}: ${type}`);
    return members.length > 0 && code(`{ ${fields.join("; ")} }`);
  }
  const noun = isOptions(item) ? "Option" : item.name.endsWith("Row") ? "Column" : "Member";
  return table([noun, "Type", "Meaning"], members.map(row));
}

/** `[file, text]` for each topic that has items, and each topic's heads. */
export function apiPages(items) {
  const sections = sectionsOf(items);
  const homeOf = new Map([...sections].flatMap(([head, held]) => held.map((item) => [item, head])));
  const split = onceOnly();

  /** The items that the text names are added to `named`. */
  function describe(item, head, named) {
    const members = item.members.map((member) => ({ ...member, label: member.name }));
    const { own, also } = split(members, linkTo(head, item.name));
    for (const used of usedBy(item, own)) named.add(used);
    const listing = [memberTable(item, own), also];
    if (item === head)
      return [
        item.signatures.length > 0 && `\`\`\`ts\n${item.signatures.join("\n")}\n\`\`\``,
        prose(item.doc),
        listing,
      ];
    const definition = item.signatures.map((signature) => `= ${code(signature.replace(/^.*? = /, ""))}.`);
    return [[`**${item.name}**`, ...definition, prose(item.doc)].filter(Boolean).join(" "), listing];
  }

  function section(head) {
    const named = new Set();
    const texts = sections.get(head).map((item) => describe(item, head, named));
    const elsewhere = [...named]
      .filter((used) => homeOf.get(used) !== head && used.kind !== "class")
      .map((used) => linkTo(homeOf.get(used), used.name));
    return [`## ${head.name}`, texts, elsewhere.length > 0 && `See ${elsewhere.join(", ")}.`];
  }

  const topics = IN_ORDER.map((topic) => ({
    ...topic,
    heads: [...sections.keys()].filter((head) => topicOf(head) === topic),
  }));
  // The general types come first, wherever their pages stand, so that all others refer to them.
  const heads = topics.flatMap(({ heads }) => heads);
  const isGeneral = ({ name }) => GENERAL.includes(name);
  const texts = new Map(
    [...heads.filter(isGeneral), ...heads.filter((head) => !isGeneral(head))].map((head) => [head, section(head)]),
  );

  return topics
    .filter(({ heads }) => heads.length > 0)
    .map(({ name, title, manual, heads }) => {
      const callable = heads.filter(({ kind, entry }) => entry && kind !== "type");
      const imports = [...new Set(callable.map(({ entry }) => entry))].map((own) => {
        const links = callable.filter(({ entry }) => entry === own).map((head) => linkTo(head));
        return `From ${code(own)}: ${links.join(", ")}.`;
      });
      const explained = manual.filter((own) => existsSync(join(ROOT, "docs", `${own}.md`)));
      const intro = `Methods and examples: ${explained.map((own) => `[${own}.md](../${own}.md)`).join(", ")}.`;
      const text = page(
        `# ${title}`,
        imports,
        intro,
        heads.map((head) => texts.get(head)),
      );
      return { file: `${name}.md`, title, text: text.replaceAll(`](${name}.md#`, "](#"), contents: imports.join(" ") };
    });
}
