// Runs a test program built for wasm32-unknown-unknown, as cargo's runner for that target.
//
// Tests can print nothing there. A panic is a trap, whose stack names the test.

import { readFile } from "node:fs/promises";

Error.stackTraceLimit = 40;
const { instance } = await WebAssembly.instantiate(await readFile(process.argv[2]));
const main = /** @type {(argc: number, argv: number) => number} */ (instance.exports.main);
process.exitCode = main(0, 0);
