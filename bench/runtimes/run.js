import process from "node:process";
import { timeWorkflow } from "./workflow.js";

const [input, threads] = process.argv.slice(2);
console.log(JSON.stringify(await timeWorkflow(input, Number(threads))));
