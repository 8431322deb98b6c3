/** Typed at a streaming board, this closes the link and brings back the REPL. */
export const WAY_BACK = "+++repl";
/** The most of it that can have come without the rest. */
export const WAY_BACK_PREFIX = 6;
