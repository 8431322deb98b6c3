/** Constants of the link. In a file of their own, the build puts each value where it is used. */

/** Bytes a second for heartbeats and schemas together; 2% of a 115200-baud link is 230. */
export const BUDGET = 210;
/**
 * The credit that a link starts with: what BUDGET leaves of the 2% over a minute, less a margin. It pays for the first
 * schemas, which a USB port often misses, so that their repeat does not have to wait.
 */
export const OPENING_CREDIT = 1000;
/** The most of BUDGET that heartbeats take, so that schemas always get their turn. */
export const HEARTBEAT_BUDGET = 150;
/** A round of schemas is charged at least this, which keeps small ones about three seconds apart. */
export const ROUND_COST = 450;

export const DEFAULT_DELAY_MS = 1000;
/** Under the 65,535 ms that a stamp can span. */
export const MAX_DELAY_MS = 60000;
