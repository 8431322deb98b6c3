/**
 * False in the one file that the build makes of `wirebind/browser`. What it guards is left out of that file, so it
 * may guard only what makes the host faster, or what only the host calls.
 */
export const ON_HOST: boolean = true;
