/** The numbers of docs/wire-format.md. Device code imports this file, so it holds nothing that runs. */

/** The sync mark: array(3), bytes(19), and a byte that never occurs in UTF-8 text. */
export const MARK_0 = 0x83;
export const MARK_1 = 0x53;
export const MARK_2 = 0xfb;

/** Offsets in a frame. Numbers in the head are little-endian. */
export const AT_KIND = 3;
export const AT_SIZE = 4;
export const AT_SIZE_CHECK = 6;
export const AT_RUN = 7;
export const AT_FINGERPRINT = 9;
export const AT_SEQ = 13;
export const AT_TICKS = 17;
export const AT_BODY = 21;

/** The size check is this, exclusive-or both bytes of the size. */
export const SIZE_CHECK = 0xa5;

/** A frame ends with bytes(4), which hold the CRC-32 of everything before those four. */
export const CRC_HEAD = 0x44;
export const TRAILER_BYTES = 5;

/** What a frame adds to its body. */
export const ENVELOPE_BYTES = 26;

export const MIN_FRAME_BYTES = 27;
export const MAX_FRAME_BYTES = 8192;

/** The high four bits of the kind byte. A frame has the first version that had its kind. */
export const WIRE_VERSION = 1;

export const KIND_HEARTBEAT = 0x10;
export const KIND_SCHEMA = 0x11;
export const KIND_SINGLE = 0x12;
export const KIND_BATCH = 0x13;
export const KIND_SAMPLES = 0x14;
export const KIND_VARIABLE = 0x15;

/** Of version 2: a batch or samples, compressed. */
export const KIND_COMPRESSED_BATCH = 0x23;
export const KIND_COMPRESSED_SAMPLES = 0x24;

/** From a board that has settings or commands, or that keeps frames for resending. */
export const KIND_OFFER = 0x16;
export const KIND_DESCRIPTION = 0x17;
export const KIND_SETTINGS = 0x18;
export const KIND_REPLY = 0x19;
export const KIND_RESENT = 0x1a;

/** From the host. */
export const KIND_ASK = 0x1c;
export const KIND_OPEN = 0x1d;
export const KIND_CALL = 0x1e;
export const KIND_RESEND = 0x1f;

/** The body of those kinds is one byte string, the payload, whose head is this byte and a big-endian u16. */
export const PAYLOAD_HEAD = 0x59;
export const AT_PAYLOAD = 24;
export const CONTROL_ENVELOPE_BYTES = 29;

/** The state of settings: the uptime of the last change (f64), the count of changes (u32), and the values. */
export const AT_REVISION = 8;
export const AT_VALUES = 12;

/** The first byte of a reply. */
export const STATUS_DONE = 0;
export const STATUS_TICKET = 1;
export const STATUS_STALE = 2;
export const STATUS_REFUSED = 3;
export const STATUS_FAILED = 4;
export const STATUS_UNFIT = 5;

/** The most that a reply holds of an error's message. */
export const MAX_ERROR_BYTES = 120;

/** Every so many offers, a board describes one of its items unasked. */
export const OFFERS_PER_DESCRIPTION = 8;

/** Each ESC ends a request. Its base64 starts this many characters after the ESC before. */
export const ARMOUR_PREFIX = 5;

/** The CRC-32 of any whole frame, its own CRC included. */
export const CRC_RESIDUE = 0x2144df1c;

/** A stamp is the low 16 bits of a record's ticks, so a record is at most this much older than its frame. */
export const MAX_STAMP_AGE_MS = 0xffff;

/** The RFC 8746 tags of a batch's stamps (u16) and of the timing of samples (f32). */
export const STAMPS_TAG = 69;
export const TIMING_TAG = 85;

/** Each stream's row in a heartbeat: fingerprint, next, dropped, refused. */
export const HEARTBEAT_COLUMNS = 4;

/** A stream's latest refusal in a heartbeat: seq (u32), part (u16), found (u16), number (f64). */
export const REFUSAL_BYTES = 16;

/** What a board found in the part of a record that it refused. */
export const FOUND_OTHER = 0;
export const FOUND_NUMBER = 1;
export const FOUND_TEXT = 2;
export const FOUND_BOOLEAN = 3;
export const FOUND_NOTHING = 4;
export const FOUND_ERROR = 5;
export const FOUND_BLOCK = 6;
export const FOUND_PERIOD = 7;

export const MAX_TYPE_DEPTH = 16;
