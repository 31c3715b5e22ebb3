// Bundles the example and serves it to this machine alone: `npm run example`, or `npm run example -- PORT`.
import { once } from "node:events";
import { createServer } from "node:http";
import { basename, extname } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const DEFAULT_PORT = 8137;
const TYPES = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript" };
const HEADERS = {
  // These two isolate the page, which lets cytosol share memory between threads. Without them it uses one.
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
  // The page can connect to nothing. The report inherits this policy, and its script and style are inline.
  "Content-Security-Policy": [
    "default-src 'none'",
    "script-src 'self' 'unsafe-inline' 'wasm-unsafe-eval'",
    "style-src 'self' 'unsafe-inline'",
    "worker-src 'self' blob:",
    "frame-src blob:",
    "img-src data:",
    "form-action 'none'",
  ].join("; "),
  "Cache-Control": "no-store",
};

const { outputFiles } = await build({
  absWorkingDir: fileURLToPath(new URL(".", import.meta.url)),
  entryPoints: ["index.html", "style.css", "page.js", "worker.js"],
  loader: { ".html": "copy" },
  bundle: true,
  splitting: true,
  format: "esm",
  outdir: "bundle",
  write: false,
});
const files = new Map(outputFiles.map(({ path, contents }) => [`/${basename(path)}`, contents]));

const server = createServer(({ url }, response) => {
  const path = url.split("?")[0].replace(/^\/$/, "/index.html");
  const type = `${TYPES[extname(path)] ?? "text/plain"}; charset=utf-8`;
  response.writeHead(files.has(path) ? 200 : 404, { ...HEADERS, "Content-Type": type }).end(files.get(path));
});
const listen = (port) => once(server.listen(port, "127.0.0.1"), "listening");
// If the port is taken, any free one will do.
await listen(Number(process.argv[2] ?? DEFAULT_PORT)).catch(() => listen(0));
console.log(`Open http://127.0.0.1:${server.address().port}/ in a browser. Ctrl-C stops this.`);
