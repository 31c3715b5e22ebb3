import process from "node:process";
import { timeWorkflow } from "./workflow.js";

const [input, threads] = process.argv.slice(2);
const result = await timeWorkflow(input, Number(threads));
const { user, system } = process.cpuUsage();
console.log(JSON.stringify({ ...result, cpuSeconds: (user + system) / 1e6 }));
