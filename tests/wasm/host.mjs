// Runs each function that guest.rs exports, in an instance of its own.
//
// usage: node tests/wasm/host.mjs guest.wasm

import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";

const guest = new WebAssembly.Module(readFileSync(process.argv[2]));

// Returns the message of the test's panic, trap or timeout, or nothing if it returned.
function run(name, timeout) {
  let message;
  const panicked = (address, length) => {
    message ??= Buffer.from(exports.memory.buffer, address, length).toString();
  };
  const { exports } = new WebAssembly.Instance(guest, { host: { panicked } });
  try {
    runInNewContext("test()", { test: exports[name] }, { timeout });
  } catch (error) {
    return message ?? String(error);
  }
}

const tests = WebAssembly.Module.exports(guest).filter(({ kind }) => kind === "function");
let failures = 0;
for (const { name } of tests) {
  const mustPanic = name.startsWith("cannot_block");
  const message = run(name, mustPanic ? 5_000 : 60_000);
  const passed = mustPanic ? message?.includes("cannot block") : !message;
  console.log(passed ? `ok      ${name}` : `FAILED  ${name}: ${message ?? "it did not panic"}`);
  failures += !passed;
}
console.log(`${tests.length - failures} passed, ${failures} failed`);
process.exitCode = failures > 0 || tests.length === 0 ? 1 : 0;
