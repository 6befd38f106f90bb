// Times the simd128 backend against the scalar one in paired rounds. The argument is the built module.

import { readFile } from "node:fs/promises";

/** k, m and the shard length. The target is for the first. */
const SHAPES = [[10, 4, 65536], [10, 3, 1400], [32, 32, 1024], [1000, 200, 1024]];
const TARGET = 3;
const ROUNDS = 31;
const TURN_MS = 5;

const { instance } = await WebAssembly.instantiate(await readFile(process.argv[2]));
const setUp = /** @type {(k: number, m: number, len: number) => void} */ (instance.exports.set_up);
const encode = /** @type {(backend: number) => void} */ (instance.exports.encode);

/** @type {(backend: number) => number} */
function callsPerSecond(backend) {
  const start = performance.now();
  let calls = 0;
  for (; performance.now() - start < TURN_MS; calls++) encode(backend);
  return (1000 * calls) / (performance.now() - start);
}

/** @type {(values: number[]) => number} */
const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

console.log(`Node ${process.version}: encode\n${"simd128".padStart(28)}${"scalar".padStart(12)}`);
const ratios = SHAPES.map(([k, m, len]) => {
  setUp(k, m, len);
  // The first half of the rounds lets the host optimise the code.
  const rounds = Array.from({ length: 2 * ROUNDS }, () => [0, 1].map(callsPerSecond)).slice(ROUNDS);
  const speeds = [0, 1].map((side) => (median(rounds.map((round) => round[side])) * k * len) / 1e9);
  const ratio = median(rounds.map(([simd, scalar]) => simd / scalar));
  const columns = speeds.map((speed) => `${speed.toPrecision(3)} GB/s`.padStart(12)).join("");
  console.log(`  ${`${k}+${m}x${len}`.padEnd(14)}${columns} (${ratio.toPrecision(3)})`);
  return ratio;
});
const status = ratios[0] >= TARGET ? "met" : "MISSED";
console.log(`\nTargets\n  ${status}  ${ratios[0].toPrecision(3)}  >= ${TARGET}  simd128 over scalar, 10+4x64KiB`);
