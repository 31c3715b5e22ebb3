// Nothing here ends the process: it has to exit by itself.
import { probe } from "./probe.js";

console.log(JSON.stringify(await probe(process.argv[2])));
