/** Matches text without regard to letter case. Only `*` is special. No regular expression, so no backtracking. */
export class Pattern {
  /** The same for two patterns that differ only in letter case or in repeated stars. */
  readonly canonical: string;
  readonly #pieces: readonly string[];

  constructor(readonly text: string) {
    this.canonical = fold(text).replace(/\*+/g, "*");
    this.#pieces = this.canonical.split("*");
  }

  get isExact(): boolean {
    return this.#pieces.length === 1;
  }

  get matchesAll(): boolean {
    return this.canonical === "*";
  }

  get literalLength(): number {
    return this.canonical.length - (this.#pieces.length - 1);
  }

  matches(candidate: string): boolean {
    const text = fold(candidate);
    if (this.isExact) return text === this.canonical;
    const first = this.#pieces[0] ?? "";
    const last = this.#pieces.at(-1) ?? "";
    if (!text.startsWith(first) || !text.endsWith(last)) return false;
    let position = first.length;
    for (const piece of this.#pieces.slice(1, -1)) {
      const found = text.indexOf(piece, position);
      if (found < 0) return false;
      position = found + piece.length;
    }
    return position <= text.length - last.length;
  }
}

/** An accented letter can be typed as one character or as two. */
function fold(text: string): string {
  return text.normalize().toLowerCase();
}

export function matchesAny(patterns: readonly Pattern[], candidate: string): boolean {
  return patterns.some((pattern) => pattern.matches(candidate));
}
