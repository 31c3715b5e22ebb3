export const NOTICE = "<!-- Generated from the source by `npm run docs`. Do not edit. -->";

export const code = (text) => (text.includes("`") ? `\`\` ${text} \`\`` : `\`${text}\``);

/** A doc comment as Markdown. Outside code, `<` and `*` are plain signs, and a page of the manual is a link. */
export function prose(text) {
  const plain = (part) =>
    part.replace(/<(?=\S)|[*~]/g, "\\$&").replace(/\bdocs\/([\w-]+\.md)/g, (_, page) => `[${page}](../${page})`);
  return text
    .split(/(`[^`]*`)/)
    .map((part, at) => (at % 2 ? part : plain(part)))
    .join("");
}

export function table(header, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return rows.length > 0 && [header, header.map(() => "-"), ...rows].map(line).join("\n");
}

export const page = (...blocks) => `${[NOTICE, ...blocks.flat(Infinity)].filter(Boolean).join("\n\n")}\n`;

/**
 * Describes once what many sections share, such as inherited options or common flags. `split(entries, link)` gives the
 * entries to describe here, and a sentence that refers to earlier sections for the others. An entry has a `label`, and
 * an `origin` that is the same wherever it recurs.
 */
export function onceOnly() {
  const firstAt = new Map();
  const FEWEST = 3;
  return function split(entries, link) {
    const earlier = new Map();
    for (const entry of entries) {
      const place = firstAt.get(entry.origin);
      if (place) earlier.set(place, [...(earlier.get(place) ?? []), entry]);
      else if (entry.origin) firstAt.set(entry.origin, link);
    }
    const shared = [...earlier].filter(([, own]) => own.length >= FEWEST);
    const referred = new Set(shared.flatMap(([, own]) => own));
    const references = shared.map(([place, own]) => `${own.map(({ label }) => code(label)).join(", ")} as in ${place}`);
    return {
      own: entries.filter((entry) => !referred.has(entry)),
      also: references.length > 0 && `Also ${references.join("; ")}.`,
    };
  };
}
