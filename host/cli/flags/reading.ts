import { type Command, InvalidArgumentError, Option } from "commander";

function encoding(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw new InvalidArgumentError("It must name an encoding, such as utf-8, utf-16le, windows-1252 or shift_jis.");
  }
}

function delimiter(text: string): string {
  const char = text === "tab" || text === "\\t" ? "\t" : text;
  if (!/^[^"\r\n]$/.test(char)) throw new InvalidArgumentError('It must be one character, or "tab".');
  return char;
}

function decimal(text: string): string {
  if (text === "." || text === "point") return ".";
  if (text === "," || text === "comma") return ",";
  throw new InvalidArgumentError('It must be "." or ",".');
}

/** The flag may be given again, to add to the list. */
function list(text: string, earlier: unknown): string[] {
  return [...(Array.isArray(earlier) ? earlier : []), ...text.split(",").map((item) => item.trim())];
}

export function wholeNumber(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError("It must be a whole number, 0 or more.");
  return Number(text);
}

/** The flags that settle what a file leaves open. Their parsed values are `ReadOptions` as they are. */
export function addReadFlags(command: Command): Command {
  return command
    .option("--encoding <name>", "the encoding of a text file that does not mark it, such as windows-1251", encoding)
    .option("--delimiter <char>", 'what separates the cells of a table, or "tab"', delimiter)
    .option("--decimal <mark>", 'the decimal mark, "." or ",", where 1,234 could mean either', decimal)
    .addOption(
      new Option("--date-order <order>", "which of day, month and year is first in 01/02/03").choices([
        "dmy",
        "mdy",
        "ymd",
      ]),
    )
    .option("--header-line <n>", "the line that holds a table's header; 0 if there is none", wholeNumber)
    .option("--extra-columns [names]", "read the columns that the header does not name, as these: a,b,c", list)
    .option("--missing <marks>", "what else stands for a missing value in a table, such as ERR,-9999", list)
    .option("--verbatim", "keep names whole, and values with no type as the text that the file has");
}
