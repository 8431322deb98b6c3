/** The files of a new app. They build before any `npm install`, which only gives the editor its types. */

const RECORDS = `// What the board sends. The host imports this file too, and gets the same types.
import { enumeration, f32, type Infer, record, u16 } from "wirebind";

export const Climate = record("climate", {
  temperature: f32({ unit: "Cel", label: "Air temperature" }),
  humidity: u16({ unit: "%RH", label: "Humidity", scale: 0.01 }),
  mode: enumeration(["idle", "heating"]),
});
export type Climate = Infer<typeof Climate>;
`;

const main = (name: string): string => `import { every, openLink } from "wirebind/device";
import { Climate } from "./climate.records";

const link = openLink({ name: ${JSON.stringify(name)} });
const climate = link.stream(Climate);
const reading = Climate.create(); // made once, and reused for every write

let seconds = 0;

every(250, () => {
  // Read your sensors here, in place of these made-up values.
  seconds += 0.25;
  reading.temperature = 20 + 2 * Math.sin(seconds / 10);
  reading.humidity = 50 - 5 * Math.sin(seconds / 7);
  reading.mode = reading.temperature < 20 ? "heating" : "idle";
  climate.write(reading);
});
`;

export function flashCommand(app: string, target: string): string {
  return `wirebind flash ${app} --target ${target}${target === "moddable" ? " --board esp32/nodemcu" : ""}`;
}

/** The app itself, and the files around it, which an existing project will have of its own. */
export function starter(
  folder: string,
  target: string,
  packageFolder: string,
): Record<"app" | "project", Record<string, string>> {
  const name =
    folder
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, "-")
      .replace(/^-|-$/g, "") || "device";
  const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;
  return {
    app: { "main.ts": main(name), "climate.records.ts": RECORDS },
    project: {
      "package.json": json({
        name,
        private: true,
        type: "module",
        scripts: {
          build: `wirebind build main.ts --target ${target} --out build`,
          flash: flashCommand("main.ts", target),
          listen: "wirebind listen",
        },
        // Depend on this very copy of the package, however it was installed.
        dependencies: { wirebind: `file:${packageFolder}` },
      }),
      "tsconfig.json": json({
        compilerOptions: { target: "es2022", module: "preserve", strict: true, noEmit: true, skipLibCheck: true },
        include: ["*.ts"],
      }),
      ".gitignore": "build\nnode_modules\n",
    },
  };
}
