export const EXIT_COMPLETE = 0;
export const EXIT_FAILED = 1;
export const EXIT_USAGE = 2;
/** The output was written, but the input had damage or lost records. */
export const EXIT_INCOMPLETE = 3;
