/** Typed at a streaming board, this closes the link and brings back the REPL. */
export const WAY_BACK = "+++repl";
