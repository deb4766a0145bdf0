/** Holds a listing at the 128 MB response limit, read again and again. Change the two together. */
export const MEMORY_MB = 1024;

/** A watch takes 60 s, and a few more to confirm its last cancels. */
export const TIMEOUT_SECONDS = 70;

/** Lambda's limit on the names and values of a function's variables, together. */
export const MAX_ENVIRONMENT_BYTES = 4096;
