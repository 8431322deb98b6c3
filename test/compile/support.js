import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../support/paths.js";

/** An app in a folder of its own, with no node_modules. `fields` are those of its record type, `T`. */
export function writeApp(body, fields = "n: w.u32()", moreRecords = "") {
  const dir = tempDir();
  writeFileSync(
    join(dir, "app.records.ts"),
    `import * as w from "wirebind";\nexport const T = w.record("probe", { ${fields} });\n${moreRecords}`,
  );
  const app = join(dir, "main.ts");
  writeFileSync(app, `import { every, openLink } from "wirebind/device";\nimport { T } from "./app.records";\n${body}`);
  return { dir, app };
}
