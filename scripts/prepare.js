// npm runs this to pack or install the package, but also before every `npx cytosol` in a clone, which needs no new build.
import { existsSync } from "node:fs";

if (process.env.npm_command !== "exec" || !existsSync("dist/bundle/cli/main.js")) await import("./build.js");
