import { BindError, type Problem } from "../../protocol/bind/problems.ts";
import { type ConvertOptions, convert as convertChunks } from "../../protocol/documents/convert.ts";
import { type FileFormatName, formatOfPath } from "../../protocol/formats/names.ts";
import { hasSignature } from "../../protocol/log/format.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { UsageError } from "../io/errors.ts";
import { type Output, writeOutputs } from "../io/output-file.ts";
import { escapeControls, notForTerminal } from "../io/terminal.ts";
import { guessFormat, startsWithTwoValues } from "./guess.ts";
import { Input } from "./input.ts";
import { withoutBadLines } from "./json-lines.ts";

export interface Conversion extends ConvertOptions {
  readonly from?: FileFormatName;
  readonly to: FileFormatName;
  readonly out?: string;
  /** Leave out the lines that cannot be read and the items that do not fit the type, in place of stopping at the first. */
  readonly keepGoing?: boolean;
}

const MAX_PROBLEMS_SHOWN = 100;
const MAX_LOSSES_SHOWN = 8;
const BINARY: readonly string[] = ["cbor", "cbor-seq", "binary"];
/** Inputs in which a line can be left out, and the next one read. */
const BY_LINE: readonly string[] = ["ndjson", "csv", "tsv"];
/** Outputs that are one item after another, as a CBOR sequence is. */
const LISTS: readonly string[] = ["ndjson", "cbor-seq", "csv", "tsv", "diag", "text"];

function say(input: Input, text: string): void {
  input.progress.clear();
  process.stderr.write(`wirebind: ${printable(text)}\n`);
}

/** Returns how many lines and items were left out. */
export async function convert(path: string, conversion: Conversion): Promise<number> {
  const input = new Input(path, (conversion.out ?? "-") === "-");
  const losses = new Set<string>();
  const onLoss = (what: string): void => void (losses.size <= MAX_LOSSES_SHOWN && losses.add(what));
  let leftOut = { lines: 0, items: 0 };
  let from: FileFormatName | undefined;
  try {
    const format = await inputFormat(input, path, conversion);
    from = format;
    if (conversion.keepGoing && !conversion.type && !BY_LINE.includes(from)) {
      throw new UsageError(`for ${from}, --keep-going needs --schema FILE, a module that exports the type.`);
    }
    await writeOutputs({ inputs: [path] }, async (open) => {
      leftOut = await pipe(input, format, await open(conversion.out), { ...conversion, onLoss });
    });
  } catch (error) {
    if (!(error instanceof BindError)) throw error;
    const isLine =
      from === "ndjson" && !conversion.keepGoing && error.position !== undefined && error.code !== "too-large";
    const cure = isLine ? "; --keep-going leaves out such lines" : "";
    throw new Error(printable(`${input.name}: ${error.message}${cure} [${error.code}]`));
  } finally {
    input.close();
  }
  const shown = [...losses].map((what, index) => (index < MAX_LOSSES_SHOWN ? what : "and more"));
  if (shown.length > 0) say(input, `warning: the output has lost ${shown.join("; ")}`);
  const { lines, items } = leftOut;
  if (lines > 0) say(input, `${lines} ${lines === 1 ? "line was" : "lines were"} left out for not being readable`);
  if (items > 0) say(input, `${items} ${items === 1 ? "item was" : "items were"} left out for not fitting the type`);
  return lines + items;
}

async function inputFormat(input: Input, path: string, { from, to, type }: Conversion): Promise<FileFormatName> {
  const head = await input.head();
  // A log is a valid CBOR sequence, but converting it would give its raw entries, which few people want.
  if (!from && head && hasSignature(head)) {
    throw new UsageError(
      `${input.name} is a log: \`wirebind decode\` writes its records. For its raw entries, add --from cbor-seq.`,
    );
  }
  const named = formatOfPath(path);
  const format = from ?? (named === "text" || named === "diag" ? undefined : named) ?? (head && guessFormat(head));
  if (!format) throw new UsageError(`cannot tell the format of ${input.name}. Name it with --from.`);
  if (format === "binary" && !type) throw new UsageError("binary has no names or types of its own. Give --schema.");
  if (!head) say(input, `note: ${input.name} is empty`);
  return format === "cbor" && head && LISTS.includes(to) && startsWithTwoValues(head, "cbor-seq") ? "cbor-seq" : format;
}

async function pipe(
  input: Input,
  from: FileFormatName,
  out: Output,
  conversion: Conversion,
): Promise<{ lines: number; items: number }> {
  const { to, type, keepGoing } = conversion;
  if (out.terminal && BINARY.includes(to)) throw notForTerminal(to);
  let problems = 0;
  const onProblem = (problem: Problem): void => {
    if (++problems <= MAX_PROBLEMS_SHOWN) say(input, `${input.name}: ${problem.message} [${problem.code}]`);
  };
  let lines = 0;
  const onBadLine = (problem: Problem): void => {
    lines++;
    onProblem(problem);
  };
  const held: (string | Uint8Array)[] = [];
  const flush = async (): Promise<void> => {
    for (const chunk of held.splice(0)) await out.write(out.terminal ? escapeControls(chunk, to) : chunk);
  };
  const sifted = keepGoing && from === "ndjson";
  const source = sifted ? withoutBadLines(input.chunks(flush), { ...conversion, onBadLine }) : input.chunks(flush);
  const chunks = convertChunks(source, from, to, {
    ...conversion,
    encoding: sifted ? undefined : conversion.encoding,
    onNote: (note) => say(input, `note: ${note}`),
    onProblem: keepGoing && type ? onProblem : undefined,
    onBadLine: keepGoing ? onBadLine : undefined,
  });
  let next = await chunks.next();
  for (; !next.done; next = await chunks.next()) held.push(next.value);
  if (to === "json") held.push("\n");
  await flush();
  return { lines, items: next.value };
}
