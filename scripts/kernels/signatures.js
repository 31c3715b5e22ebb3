// Finds the functions whose doc comment has a @kernel tag, and writes their signatures as TypeScript.

const SPANS = {
  U8s: "Uint8Array",
  U16s: "Uint16Array",
  U32s: "Uint32Array",
  I16s: "Int16Array",
  I32s: "Int32Array",
  F32s: "Float32Array",
  F64s: "Float64Array",
};

/** What TypeScript must pass for each AssemblyScript parameter type. */
const TYPES = new Map([
  ...Object.entries(SPANS).map(([name, array]) => [name, `Pointer<${array}>`]),
  ...["i32", "u32", "f32", "f64"].map((name) => [name, "number"]),
  ["bool", "boolean"],
  ["Bytes", "Pointer"],
  ["Stream", "Stream"],
  ["Cells", "Reader<'cells'>"],
  ["Genes", "Reader<'genes'>"],
]);

const DOCUMENTED_FUNCTION = /(\/\*\*(?:(?!\*\/)[\s\S])*\*\/)(\s*(?:export )?function (\w+))(?=[<(])/g;

function parseParameter(kernel, path, text) {
  const [name, type] = text.split(":").map((part) => part.trim());
  if (!TYPES.has(type)) {
    throw new Error(`${path}: kernel ${kernel} takes "${text}". A kernel can take ${[...TYPES.keys()].join(", ")}.`);
  }
  return { name, type: TYPES.get(type) };
}

export function findKernels(path, source) {
  return [...source.matchAll(DOCUMENTED_FUNCTION)]
    .filter(([, comment]) => /@kernel\b/.test(comment))
    .map(({ 0: head, 1: comment, 3: name, index }) => {
      const open = index + head.length;
      const list = source.slice(open + 1, source.indexOf(")", open)).split(",");
      const parameters = list.filter((text) => text.trim()).map((text) => parseParameter(name, path, text.trim()));
      return { name, path, comment, parameters };
    });
}

/** TypeScript tools reject a decorator on a function, so sources carry @inline in the doc comment instead. */
export function expandInlineTags(source) {
  return source.replace(DOCUMENTED_FUNCTION, (whole, comment, declaration) =>
    /@inline\b/.test(comment) ? `${comment} @inline${declaration}` : whole,
  );
}

export function writeSignatures(kernels) {
  const members = kernels.map(({ name, comment, parameters }) => {
    return `${comment}\n${name}: { ${parameters.map((parameter) => `${parameter.name}: ${parameter.type}`).join("; ")} };`;
  });
  const order = kernels.map(({ name, parameters }) => [name, parameters.map((parameter) => parameter.name)]);
  return `import type { Pointer, Reader, Stream } from "../arguments.ts";

export interface Kernels {
${members.join("\n")}
}

export const parameters: Record<keyof Kernels, string[]> = ${JSON.stringify(Object.fromEntries(order))};
`;
}
