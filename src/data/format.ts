// Wording for messages and summaries. Nothing here depends on the locale.

/** 1234567 as "1,234,567". */
export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** "1 cell", "2,700 cells". */
export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatBytes(bytes: number): string {
  return bytes >= 2 ** 30 ? `${(bytes / 2 ** 30).toFixed(1)} GiB` : `${Math.ceil(bytes / 2 ** 20)} MiB`;
}

/** A value as a message shows it. */
export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (Array.isArray(value)) return `[${listSome(value)}]`;
  if (typeof value === "function") return "a function";
  if (value instanceof Promise) return "a Promise (is an await missing?)";
  if (typeof value !== "object" || value === null) return String(value);
  const name = value.constructor?.name ?? "Object";
  return name === "Object" ? "an object" : `a ${name}`;
}

/** The first few values, and how many more there are. */
export function listSome(values: readonly unknown[], most = 8): string {
  const shown = values.slice(0, most).map(describe).join(", ");
  return values.length > most ? `${shown} and ${formatCount(values.length - most)} more` : shown;
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
