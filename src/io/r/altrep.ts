// The compact forms in which R 3.5 and later store some vectors.
import { describe } from "../../data/format.ts";
import { corrupt } from "./limits.ts";
import { numbersOf, RList, RNumbers, RObject, RStrings, RSymbol, type RValue } from "./values.ts";

/** As `as.character` prints it: 15 digits, with an exponent where that is shorter. */
function printNumber(value: number, type: RNumbers["type"]): string {
  if (!Number.isFinite(value)) return String(value).replace("Infinity", "Inf");
  const rounded = Number(value.toPrecision(15));
  const fixed = String(rounded);
  const scientific = rounded.toExponential().replace(/e([+-])(\d)$/, "e$10$2");
  return type === "double" && (scientific.length < fixed.length || fixed.includes("e")) ? scientific : fixed;
}

/** A package's own kind of vector needs the package's code, so it becomes an object without content. */
export function expandAltrep(info: RValue, state: RValue): RObject {
  const symbol = info instanceof RList ? info.items[0] : undefined;
  if (!(symbol instanceof RSymbol)) throw corrupt("a compact vector has no class");
  const inner = state instanceof RList ? state.items[0] : undefined;
  if (symbol.name === "compact_intseq" || symbol.name === "compact_realseq") {
    const [length, start, step] = numbersOf(state) ?? [];
    if (!Number.isSafeInteger(length) || length < 0 || !Number.isFinite(start + step)) {
      throw corrupt(`a sequence has the length ${describe(length)}`);
    }
    const vector = new RNumbers(symbol.name === "compact_intseq" ? "integer" : "double", length);
    vector.sequence = { start, step };
    return vector;
  }
  if (symbol.name === "deferred_string" && inner instanceof RNumbers) {
    return new RStrings(inner.length, () =>
      Array.from(inner.values(), (value) => (Number.isNaN(value) ? null : printNumber(value, inner.type))),
    );
  }
  return (symbol.name.startsWith("wrap_") && inner) || new RObject();
}
