import { DuckDBInstance } from "@duckdb/node-api";
import { cpuMs } from "./support/report.js";
import { startMeasured } from "./support/usage.js";

const duck = await (await DuckDBInstance.create()).connect();
for (let i = 0; i < +process.argv[2]; i++) {
  const r = await startMeasured(["decode", "/tmp/col/m.wblog", "--out", "/tmp/col/new.parquet"]).done;
  const c = cpuMs(),
    t = performance.now();
  await duck.run("COPY (SELECT * FROM read_json('/tmp/col/m.ndjson')) TO '/tmp/col/duck.parquet'");
  console.log(
    "ours",
    r.status,
    r.seconds,
    r.cpuSeconds,
    r.peakMb,
    "duck",
    (performance.now() - t) / 1e3,
    (cpuMs() - c) / 1e3,
  );
}
