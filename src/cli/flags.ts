// The flags that several commands share.
import { type Command, InvalidArgumentError, Option } from "commander";
import { integer, type Rule } from "../data/options.ts";

export interface SharedFlags {
  threads?: number;
  quiet?: boolean;
}

/** A flag that is checked by an option's rule, and has its default. A word passes where the rule names it. */
export function numberFlag(flags: string, description: string, rule: Rule<number | string | undefined>): Option {
  return new Option(flags, description).default(rule.fallback?.value).argParser((text) => {
    if (rule.accepts(text)) return text;
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (!rule.accepts(value)) throw new InvalidArgumentError(`It must be ${rule.expected}.`);
    return value;
  });
}

/** Names between commas. The flag may also be repeated. */
export function listFlag(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text, earlier: string[] = []) => {
    const names = text.split(",").map((name) => name.trim());
    if (names.includes("")) throw new InvalidArgumentError("It must be names separated by commas.");
    return [...earlier, ...names];
  });
}

export function textFlag(flags: string, description: string, check?: (text: string) => void): Option {
  return new Option(flags, description).argParser((text) => {
    if (text === "") throw new InvalidArgumentError("It must not be empty.");
    check?.(text);
    return text;
  });
}

export function addSharedFlags(command: Command): Command {
  const threads = integer({ min: 1, max: 256 });
  return command
    .addOption(numberFlag("--threads <n>", "never changes a result (default: the cores available)", threads))
    .option("-q, --quiet", "print only warnings and errors");
}

/** So that a script can pass the same `--seed` to every command. */
export function unusedSeedFlag(): Option {
  return numberFlag("--seed <n>", "has no effect: nothing here is random", integer());
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  cytosol ${line}`).join("\n")}`;
}
