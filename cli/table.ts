import stringWidth from "string-width";
import { type Colour, cut, paint, widthOf, wrap } from "./terminal.js";

export interface Column<Row> {
  readonly title: string;
  /** Already printable. */
  readonly text: (row: Row) => string;
  readonly colour?: (row: Row) => Colour | undefined;
  readonly alignRight?: boolean;
  /** May be cut to this width, and to its title's if nothing else helps. An id that is there to be copied has none. */
  readonly minWidth?: number;
  /** Left out when the others would not fit otherwise. */
  readonly optional?: boolean;
}

/** Prose about a row: a last column when there is room, and under the row when there is not. */
export interface Note<Row> {
  readonly title: string;
  readonly text: (row: Row) => string;
}

const NO_NOTE = { title: "", text: () => "" };
const GAP = "  ";
const MIN_NOTE_WIDTH = 30;
/** Past this, one long caller would push every note out of its column. */
const ROOMY_WIDTH = 40;

export function table<Row>(
  rows: readonly Row[],
  all: readonly Column<Row>[],
  note: Note<Row> = NO_NOTE,
  width = widthOf(),
): string {
  const widest = (title: string, text: (row: Row) => string): number =>
    rows.reduce((most, row) => Math.max(most, stringWidth(text(row))), title.length);
  let columns = all.map((column) => ({ ...column, width: widest(column.title, column.text) }));
  const used = (): number => columns.reduce((sum, column) => sum + column.width + GAP.length, 0);
  const noteWidth = widest("", note.text);
  const shrink = (room: number, floorOf: (minWidth: number, title: string) => number): void => {
    while (used() > room) {
      const [column] = columns
        .filter((c) => c.minWidth && c.width > floorOf(c.minWidth, c.title))
        .sort((a, b) => b.width - a.width);
      if (!column) return;
      column.width -= 1;
    }
  };
  shrink(width - Math.min(noteWidth, MIN_NOTE_WIDTH), (minWidth) => Math.max(minWidth, ROOMY_WIDTH));
  if (used() - GAP.length > width) columns = columns.filter(({ optional }) => !optional);
  shrink(width + GAP.length, (minWidth) => minWidth);
  shrink(width + GAP.length, (_, title) => title.length);
  const beside = noteWidth > 0 && width - used() >= Math.min(Math.max(noteWidth, note.title.length), MIN_NOTE_WIDTH);

  const line = (cell: (column: Column<Row>) => [string, Colour | undefined], last: string): string => {
    const cells = columns.map((column) => {
      const [whole, colour] = cell(column);
      const text = cut(whole, column.width);
      const padding = " ".repeat(column.width - stringWidth(text));
      return column.alignRight ? padding + paint(colour, text) : paint(colour, text) + padding;
    });
    if (beside) return [...cells, wrap(last, used(), width)].join(GAP).trimEnd();
    return cells.join(GAP).trimEnd() + (last && `\n${GAP}${paint("dim", wrap(last, GAP.length, width))}`);
  };
  return [
    line((column) => [column.title, "bold"], beside ? paint("bold", note.title) : ""),
    ...rows.map((row) => line((column) => [column.text(row), column.colour?.(row)], note.text(row))),
  ].join("\n");
}
