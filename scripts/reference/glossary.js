// Words that mean the same wherever they stand. Their doc comments need only give what is special, such as a default.
export const OPTION_WORDS = {
  seed: "Keys the random numbers.",
  layer: "The matrix to use.",
  groupBy: "The column of the cells that holds the groups.",
  embedding: "The embedding to use.",
  key: "The result's name.",
};

export const COLUMN_WORDS = {
  barcode: "The cell's name.",
  gene: "The gene's symbol.",
  geneId: "The gene's id.",
  group: "The group's label.",
  pval: "The p-value.",
  padj: "The adjusted p-value.",
  toString: "The summary that `console.log` prints.",
  pctOut: "The same percentage on the other side.",
};

const wordFor = ({ name }, isOption) => {
  const words = isOption ? OPTION_WORDS : COLUMN_WORDS;
  return Object.hasOwn(words, name) ? words[name] : "";
};

export const isOptions = ({ name }) => /(Options|Configuration)$/.test(name);

/** A member's doc comment, after the glossary's meaning if the comment has none. */
export function meaningOf(member, item) {
  const lacksMeaning = /^($|Default)/.test(member.doc);
  return [lacksMeaning && wordFor(member, isOptions(item)), member.doc].filter(Boolean).join(" ");
}

/**
 * What has no doc comment, each as "file: name". That is any export but a type with members, which they describe, and
 * any option, column or member of a class. A bare default does not describe an option.
 */
export function undocumented(items) {
  const gaps = new Map();
  for (const item of items) {
    const isDescribed = item.doc || (item.kind === "type" && item.members.length > 0);
    if (item.entry && !isDescribed) gaps.set(item, `${item.file}: ${item.name}`);
    if (!isOptions(item) && item.kind !== "class" && !item.name.endsWith("Row")) continue;
    for (const member of item.members) {
      // A mapped type makes members that have no declaration. The type's own comment describes those.
      const saysNothing = isOptions(item) ? /^(Default [^ ]*)?$/ : /^$/;
      if (member.origin && saysNothing.test(meaningOf(member, item)) && !gaps.has(member.origin))
        gaps.set(member.origin, `${member.file}: ${item.name}.${member.name}`);
    }
  }
  return [...gaps.values()];
}
