// Reads parts of a Blob synchronously, which only browsers can do.
import { runtime } from "./runtime.ts";

type ReadNow = (blob: Blob) => Uint8Array;

declare const FileReaderSync: (new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer }) | undefined;

/** A page gets only text from a synchronous request. This charset has each byte in the low half of a character. */
function requestNow(blob: Blob): Uint8Array {
  // The first character keeps the bytes from being taken for a byte-order mark.
  const url = URL.createObjectURL(new Blob([" ", blob]));
  try {
    const request = new XMLHttpRequest();
    request.open("GET", url, false);
    request.overrideMimeType("text/plain; charset=x-user-defined");
    request.send();
    const text = request.responseText;
    const bytes = new Uint8Array(text.length - 1);
    for (let at = 0; at < bytes.length; at++) bytes[at] = text.charCodeAt(at + 1);
    return bytes;
  } finally {
    URL.revokeObjectURL(url);
  }
}

/** `undefined` outside browsers, and on a page whose Content-Security-Policy does not allow connect-src blob:. */
export function synchronousBlobReader(): ReadNow | undefined {
  if (runtime !== "browser") return undefined;
  if (typeof FileReaderSync === "function")
    return (blob) => new Uint8Array(new FileReaderSync().readAsArrayBuffer(blob));
  try {
    return requestNow(new Blob([Uint8Array.of(200)]))[0] === 200 ? requestNow : undefined;
  } catch {
    return undefined;
  }
}
