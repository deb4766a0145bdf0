/** The default. The response limit follows the memory, and is 128 MB at this size. */
export const MEMORY_MB = 1024;

/** Below the least, Node and the bundle leave next to no room for a listing. The most is Lambda's. */
export const MEMORY_RANGE_MB = { least: 256, most: 10_240 };

/** A watch takes 60 s, and a few more to confirm its last cancels. */
export const TIMEOUT_SECONDS = 70;

/** Lambda's limit on the names and values of a function's variables, together. */
export const MAX_ENVIRONMENT_BYTES = 4096;

/** The function that sends notices runs a few times in an incident, so its size is chosen for a quick start. */
export const NOTICE_MEMORY_MB = 512;

/** More than the deadlines in functions/notice/timing.ts add up to. */
export const NOTICE_TIMEOUT_SECONDS = 120;
