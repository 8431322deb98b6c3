/**
 * False in the one file that the build makes of `wirebind/browser`. What it guards is left out of that file, so it
 * may guard only what makes the host faster, what only the host calls, or the wording of a message.
 */
export const ON_HOST: boolean = true;
