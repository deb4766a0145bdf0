/**
 * Where the bracket at `start` is closed, or -1. It steps over JSON strings, which may hold anything, and counts only
 * brackets of that kind. `onString` is told where each string begins, and how many of them are open there.
 */
export function closingBracket(text: string, start: number, onString?: (at: number, depth: number) => void): number {
  const opening = text[start];
  const closing = opening === "[" ? "]" : "}";
  let depth = 0;
  let inString = false;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"') {
      inString = !inString;
      if (inString) onString?.(at, depth);
    } else if (inString) at += character === "\\" ? 1 : 0;
    else if (character === opening) depth += 1;
    else if (character === closing && --depth === 0) return at;
  }
  return -1;
}
