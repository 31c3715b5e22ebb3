// Turns a page's code blocks into the steps that a reader would take.
import { parse } from "acorn";
import { tokensOf } from "./manual.js";

/** All that is not run. Each kind is matched against a whole block, and then against each line of a shell block. */
const NOT_RUN = [
  { why: "It is a signature, generated from the source.", language: /^ts$/, page: /^docs\/reference\// },
  { why: "It is output, a formula or a template.", language: /^(text)?$/ },
  { why: "It installs, builds, tests or benchmarks, as CI itself does.", language: /^sh$/, code: /^npm .*$/ },
  { why: "test/package runs it, in a project that has installed cytosol.", page: /\/install\.md$/ },
  { why: "It sketches a part of cytosol's own source.", language: /^ts$/, page: /\/(contributing|numerics)\.md$/ },
];

const isExcused = (example) =>
  NOT_RUN.some(({ why, ...patterns }) =>
    Object.entries(patterns).every(([key, pattern]) => pattern.test(example[key])),
  );

function isModule(code) {
  try {
    return Boolean(parse(code, { ecmaVersion: "latest", sourceType: "module" }));
  } catch {
    return false;
  }
}

/**
 * A page's shell lines and programs in order, as `{ language, code }`. Its `js` blocks are one program, which runs
 * where its last block stands; a block that declares a name again starts another. What can be neither run nor excused
 * has the language "unknown".
 */
export function stepsOf(page) {
  const steps = [];
  for (const { lang: language = "", text: code } of tokensOf(page, "code")) {
    if (isExcused({ page, language, code })) continue;
    if (language === "js") {
      const last = steps.findLastIndex((step) => step.language === "js");
      const earlier = last >= 0 && isModule(`${steps[last].code}\n${code}`) ? steps.splice(last, 1) : [];
      steps.push({ language, code: [...earlier.map((step) => step.code), code].join("\n") });
    } else if (language === "sh") {
      for (const line of code.split(/(?<!\\)\n/)) {
        if (/^(#|$)/.test(line) || isExcused({ page, language, code: line })) continue;
        steps.push({ language: /^(npx )?cytosol /.test(line) ? "sh" : "unknown", code: line });
      }
    } else steps.push({ language: "unknown", code });
  }
  return steps;
}
