/** Longer names would crowd the function's environment, of which Lambda allows 4 KB. */
const PLAIN = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_ .:/@+-]{0,79}$/u;
/** A policy takes a space after `kibana:` for a slip. */
const KIBANA_WITH_SPACE = /^kibana:(?: |$)/i;

/** Whether a caller's name means only itself in `REAPER_LIMITS`, and between single quotes in a shell or `.env`. */
export function isPlainName(name: string): boolean {
  return PLAIN.test(name) && !name.endsWith(" ") && !KIBANA_WITH_SPACE.test(name);
}
