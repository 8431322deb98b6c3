/** What the server sends the page. Both ship together, so none of this is public. */

/** What times count: milliseconds since 1970, or, in a raw capture, of uptime with the runs laid end to end. */
export type Clock = "wall" | "uptime";

export interface Range {
  readonly from: number;
  readonly to: number;
}

export interface StreamName {
  readonly device: string;
  readonly type: string;
}

export function sameStream(a: StreamName | undefined, b: StreamName | undefined): boolean {
  return a?.device === b?.device && a?.type === b?.type;
}

/** One leaf of a record. */
export interface FieldInfo {
  /** Its path, as in `accel.0`. */
  readonly name: string;
  readonly label: string;
  readonly unit?: string;
  readonly display: "number" | "state" | "text";
  /** A state is plotted as its position in this list. */
  readonly states?: readonly string[];
  /** Its numbers are float32s. */
  readonly single?: boolean;
}

export interface StreamState extends StreamName {
  readonly fields: readonly FieldInfo[];
  /** Leaves beyond the most that are shown. */
  readonly omitted: number;
  /** As text, one for each field. */
  readonly latest: readonly (string | null)[];
  readonly range: Range;
  readonly records: number;
  readonly dropped: number;
  readonly refused: number;
  readonly lostOnWire: number;
  readonly unreadable: number;
  /** Its records are printed lines, whose losses cannot be known. */
  readonly fromText?: true;
  /** Of the last few seconds when listening, and otherwise on average. */
  readonly recordsPerSecond: number;
  readonly bytesPerSecond: number;
  /** A share of the baud rate, which a log does not hold. */
  readonly linkUse: number | null;
}

export interface DeviceState {
  readonly name: string;
  readonly reboots: number;
  readonly lastSeen: number | null;

  readonly streams: readonly StreamState[];
}

export interface PortState {
  readonly path: string;
  readonly open: boolean;
  readonly device: string;
  /** When it last gave a byte, and the last news of it. */
  readonly heard: number | null;
  readonly message: string;
}

export interface State {
  readonly mode: "listen" | "file";
  readonly title: string;
  /** Without a log there are no notes, and only the newest records are kept in full. */
  readonly hasLog: boolean;
  /** Without a log: the time up to which exact records have been let go. */
  readonly forgotten: number | null;
  /** More records may come. */
  readonly growing: boolean;
  /** The share of the log that has been read, until it all has. */
  readonly loading: number | null;
  readonly clock: Clock;
  readonly range: Range | null;
  readonly now: number;
  readonly baud: number | null;
  readonly ports: readonly PortState[];
  readonly devices: readonly DeviceState[];
  readonly consoleLines: number;
  readonly problems: readonly string[];
  /** Changes when a note does. */
  readonly notesVersion: number;
  /** Changes when any settings do, or what a board offers. */
  readonly settingsVersion: string;
  /** Whether the page may change settings and run commands: "secret" is for those who have the secret. */
  readonly control: "off" | "on" | "secret";
}

/** The records of about one pixel each, in order. The first and last may lie outside the range, for lines to reach. */
export interface PlotBins {
  readonly first: number[];
  readonly last: number[];
  readonly count: number[];
  /** `BREAK_BEFORE` and `BREAK_INSIDE`. */
  readonly breaks: number[];
  readonly lostBefore: number[];
  readonly lostInside: number[];
  /** By field, then by bin; null where there is no finite value. */
  readonly min: (number | null)[][];
  readonly max: (number | null)[][];
}

/** No line may be drawn here: records were lost, the board rebooted, or nobody was listening. */
export const BREAK_BEFORE = 1;
export const BREAK_INSIDE = 2;

/**
 * "full": nothing finer would show. "more": asking again with `exact` gives that. "wide": the log has more, but the
 * range is too long to read. "gone": there is no more.
 */
export type Detail = "full" | "more" | "wide" | "gone";

export interface Plot {
  readonly range: Range;
  readonly detail: Detail;
  readonly bins: PlotBins;
  readonly reboots: readonly { readonly time: number; readonly count: number }[];
  /** Of the device's settings. Those that share a pixel are one item, with the text of the last. */
  readonly changes: readonly (Change & { readonly count: number })[];
}

export interface Line {
  readonly time: number;
  readonly device: string;
  /** A console line has one; a record has one for each field. */
  readonly cells: readonly (string | null)[];
}

/** The newest lines in a range, oldest first. */
export interface LineList {
  readonly detail: Detail;
  readonly lines: readonly Line[];
  /** There are earlier ones in the range. */
  readonly cut: boolean;
}

export interface Note {
  readonly id: string;
  readonly time: number;
  readonly text: string;
}

export const MAX_NOTE_LENGTH = 2000;

/** One leaf of some settings or of a reply, with its value as text. */
export interface Entry extends Pick<FieldInfo, "name" | "label" | "unit"> {
  readonly text: string;
}

/** A change of settings, in words, as in `gain 1 → 1.02`. */
export interface Change {
  readonly time: number;
  readonly text: string;
}

export interface SettingsState extends StreamName {
  readonly latest: readonly Entry[];
  /** What was in force at the end of the range, if that is not the latest; null if it is not known. */
  readonly earlier?: readonly Entry[] | null;
  /** The newest in the range, newest first, and how many more it has. */
  readonly changes: readonly Change[];
  readonly moreChanges: number;
}

export interface FormField extends Entry {
  /** The values of an enumeration or a bool. */
  readonly choices?: readonly string[];
  /** What may be typed, in words. */
  readonly hint: string;
  readonly keyboard: "numeric" | "decimal" | "text";
}

/** Settings or a command that a board offers. A field's `text` is its default, or empty. */
export interface Form extends StreamName {
  readonly role: "settings" | "command";
  /** Differs for any other schema. */
  readonly id: number;
  readonly label: string;
  readonly fields: readonly FormField[];
}

export interface Submission extends Pick<Form, "device" | "id"> {
  /** One for each of the form's fields; null for a setting that is to stay as it is. */
  readonly texts: readonly (string | null)[];
}

export type Outcome =
  /** With the settings now in force, or the command's reply. */
  | { readonly code: "done"; readonly entries: readonly Entry[] }
  /** As `ControlError` has them. `field` is the position of the one at fault. */
  | {
      readonly code: "invalid" | "unavailable" | "refused" | "failed" | "unknown";
      readonly message: string;
      readonly field?: number;
    };

export const CONTROL_IS_OFF = "To change settings or run commands here, start listen with --web --allow-control.";

export interface Controls {
  readonly settings: readonly SettingsState[];
  readonly forms: readonly Form[];
}

/** A range holds its first and its last millisecond whole, as `--since` and `--until` do. */
export function within({ from, to }: Range, time: number): boolean {
  return time >= Math.floor(from) && Math.floor(time) <= to;
}
