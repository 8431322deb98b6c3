import { type Command, Option } from "commander";
import { codeOf } from "../errors.ts";
import { openStreamWriter, STREAM_FORMATS } from "../export/stream-writer.ts";
import { summarize } from "../terminal/summary.ts";
import { addFilterFlags, FILES_HELP, type InputFlags, readInputs } from "./log-input.ts";

export function define(command: Command): void {
  command
    .description("write the records of logs or captures in another format")
    .argument("<file...>", FILES_HELP)
    .addOption(new Option("--format <name>", "the output format").choices(STREAM_FORMATS).default("text"));
  addFilterFlags(command).action(async (files: string[], flags: InputFlags & { format: string }) => {
    const writer = await openStreamWriter(flags.format);
    const send = (chunks: (string | Uint8Array)[]): Promise<void> =>
      new Promise((resolve, reject) => {
        const bytes = Buffer.concat(chunks.map((chunk) => (typeof chunk === "string" ? Buffer.from(chunk) : chunk)));
        process.stdout.write(bytes, (error) => (error ? reject(error) : resolve()));
      });
    process.stdout.on("error", () => {}); // the write's callback gets it too
    try {
      const report = await readInputs(files, flags, {
        notices: true,
        onEvents: (events) => send(events.map((event) => (event.kind === "records" ? writer.write(event) : ""))),
      });
      await send([writer.close()]);
      process.stderr.write(summarize(report));
    } catch (error) {
      if (codeOf(error) !== "EPIPE") throw error;
    }
  });
}
