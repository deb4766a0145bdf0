import stringWidth from "string-width";
import wrapAnsi from "wrap-ansi";
import { type Colour, paint, widthOf, wrap } from "./terminal.js";

export interface Column<Row> {
  readonly title: string;
  /** Already printable. */
  readonly text: (row: Row) => string;
  readonly colour?: (row: Row) => Colour | undefined;
  readonly alignRight?: boolean;
  /** May be cut to this width. Without it the column is never cut, as an id that is there to be copied must not be. */
  readonly minWidth?: number;
  /** Left out when the others would not fit otherwise. */
  readonly optional?: boolean;
}

/** Prose about a row: a last column when there is room, and under the row when there is not. */
export interface Note<Row> {
  readonly title: string;
  readonly text: (row: Row) => string;
}

const GAP = "  ";
const MIN_NOTE_WIDTH = 30;
/** Past this, one long caller would push every note out of its column. */
const ROOMY_WIDTH = 40;

export function table<Row>(rows: readonly Row[], all: readonly Column<Row>[], note: Note<Row>): string {
  const width = widthOf();
  const widest = (title: string, text: (row: Row) => string): number =>
    rows.reduce((most, row) => Math.max(most, stringWidth(text(row))), title.length);
  let columns = all.map((column) => ({ ...column, width: widest(column.title, column.text) }));
  const used = (): number => columns.reduce((sum, column) => sum + column.width + GAP.length, 0);
  const noteWidth = widest("", note.text);
  const shrink = (room: number, floor: number): void => {
    while (used() > room) {
      const [column] = columns
        .filter((c) => c.minWidth && c.width > Math.max(floor, c.minWidth))
        .sort((a, b) => b.width - a.width);
      if (!column) return;
      column.width -= 1;
    }
  };
  shrink(width - Math.min(noteWidth, MIN_NOTE_WIDTH), ROOMY_WIDTH);
  if (used() - GAP.length > width) columns = columns.filter(({ optional }) => !optional);
  shrink(width + GAP.length, 0);
  const beside = noteWidth > 0 && width - used() >= Math.min(Math.max(noteWidth, note.title.length), MIN_NOTE_WIDTH);

  const line = (cell: (column: Column<Row>) => [string, Colour | undefined], last: string): string => {
    const cells = columns.map((column) => {
      const [whole, colour] = cell(column);
      const text = cut(whole, column.width);
      const padding = " ".repeat(column.width - stringWidth(text));
      return column.alignRight ? padding + paint(colour, text) : paint(colour, text) + padding;
    });
    if (beside) return [...cells, wrap(last, used())].join(GAP).trimEnd();
    return cells.join(GAP).trimEnd() + (last && `\n${GAP}${paint("dim", wrap(last, GAP.length))}`);
  };
  return [
    line((column) => [column.title, "bold"], beside ? paint("bold", note.title) : ""),
    ...rows.map((row) => line((column) => [column.text(row), column.colour?.(row)], note.text(row))),
  ].join("\n");
}

/** By columns on the screen, of which some characters take two. */
function cut(text: string, width: number): string {
  if (stringWidth(text) <= width) return text;
  return `${wrapAnsi(text, width - 1, { hard: true, wordWrap: false, trim: false }).split("\n")[0]}…`;
}
