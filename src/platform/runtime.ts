interface Builtins {
  child_process: typeof import("node:child_process");
  crypto: typeof import("node:crypto");
  fs: typeof import("node:fs");
  "fs/promises": typeof import("node:fs/promises");
  net: typeof import("node:net");
  os: typeof import("node:os");
  path: typeof import("node:path");
  stream: typeof import("node:stream");
  url: typeof import("node:url");
  worker_threads: typeof import("node:worker_threads");
  zlib: typeof import("node:zlib");
}

function detectRuntime(): "node" | "deno" | "browser" {
  if ("Deno" in globalThis) return "deno";
  return globalThis.process?.versions?.node ? "node" : "browser";
}

export const runtime = /* @__PURE__ */ detectRuntime();

/** An import that bundlers leave alone. */
export function importModule(specifier: string) {
  return import(/* @vite-ignore */ /* webpackIgnore: true */ specifier);
}

/** Loads one of Node's modules, which Deno has too, by a name that bundlers leave alone. */
export function builtin<Name extends keyof Builtins>(name: Name): Promise<Builtins[Name]> {
  return importModule(`node:${name}`);
}

/** Whether Deno has granted a permission. Asking first avoids a prompt; other runtimes always say yes. */
export function isAllowed(permission: {
  name: "env" | "net" | "read" | "run" | "sys" | "write";
  variable?: string;
  path?: string;
}): boolean {
  const { Deno } = globalThis as { Deno?: { permissions: { querySync(query: object): { state: string } } } };
  return !Deno || Deno.permissions.querySync(permission).state === "granted";
}

export function environmentVariable(name: string): string | undefined {
  return runtime !== "browser" && isAllowed({ name: "env", variable: name }) ? process.env[name] : undefined;
}

/** Resolves after the event loop has had a turn, so that timers fire and a page can paint. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (runtime !== "browser" && typeof setImmediate === "function") {
      setImmediate(resolve);
    } else {
      // A timer takes 3 ms in Deno. A browser delays nested ones by 4 ms, and by a second in a hidden tab.
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => {
        port1.close();
        resolve();
      };
      port2.postMessage(null);
    }
  });
}

export function decodeBase64(text: string): Uint8Array<ArrayBuffer> {
  if (runtime === "node") return new Uint8Array(Buffer.from(text, "base64"));
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return bytes;
}

export function encodeBase64(bytes: Uint8Array): string {
  if (runtime === "node") return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
  let characters = "";
  for (let at = 0; at < bytes.length; at += 8192) characters += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(characters);
}
