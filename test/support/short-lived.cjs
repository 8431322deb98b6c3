// .mocharc.json loads this into each test process, which passes it on to every Node that it starts. A process that lives
// for seconds spends up to a third of its CPU time on optimising code that it is nearly done with. This leaves that to the
// loops that are really hot. Only the V8 of Node 20 has the flag.
if (process.versions.v8.startsWith("11.3.")) {
  // Once a flag of V8 has changed, Node compiles its own modules afresh, so the usual ones are loaded before.
  for (const name of ["child_process", "crypto", "fs/promises", "os", "stream/promises", "tty", "zlib"]) require(name);
  require("node:v8").setFlagsFromString("--interrupt-budget=2000000");

  const { NODE_OPTIONS = "" } = process.env;
  const option = `--require ${JSON.stringify(__filename)}`;
  if (!NODE_OPTIONS.includes(option)) process.env.NODE_OPTIONS = `${NODE_OPTIONS} ${option}`;
}
