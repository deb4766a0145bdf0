import { emitKeypressEvents, type Key } from "node:readline";
import { cut, widthOf } from "../terminal.js";

/** The alternate screen, with no cursor, and no wrapping in case a terminal draws some character wider than we think. */
const OPEN = "\u001b[?1049h\u001b[?25l\u001b[?7l";
const CLOSE = "\u001b[?7h\u001b[?25h\u001b[?1049l";
const HOME = "\u001b[H";
const CLEAR_LINE = "\u001b[2K";
const USUAL_HEIGHT = 24;

export function hasScreen(): boolean {
  return Boolean(process.stdout.isTTY) && process.env.TERM !== "dumb";
}

/** Takes over the terminal, redraws it in place, and gives it back as it was. */
export class Screen {
  #isOpen = false;

  constructor(
    private readonly linesFor: (height: number) => readonly string[],
    private readonly onKey: (name: string) => void,
  ) {}

  readonly open = (): void => {
    const { stdin, stdout } = process;
    if (this.#isOpen) return;
    this.#isOpen = true;
    // Also on a crash, whose message would otherwise vanish with the screen.
    process.on("exit", this.close);
    stdout.on("resize", this.draw).write(OPEN);
    if (stdin.isTTY) {
      emitKeypressEvents(stdin);
      stdin.setRawMode(true).on("keypress", this.#press).resume();
    }
    this.draw();
  };

  readonly close = (): void => {
    const { stdin, stdout } = process;
    if (!this.#isOpen) return;
    this.#isOpen = false;
    process.off("exit", this.close);
    stdout.off("resize", this.draw).write(CLOSE);
    if (stdin.isTTY) stdin.off("keypress", this.#press).setRawMode(false).pause();
  };

  /** One write that covers every line, so that nothing flickers. */
  readonly draw = (): void => {
    if (!this.#isOpen) return;
    const height = process.stdout.rows || USUAL_HEIGHT;
    const lines = this.linesFor(height);
    const rows = Array.from({ length: height }, (_, row) => CLEAR_LINE + cut(lines[row] ?? "", widthOf()));
    process.stdout.write(HOME + rows.join("\r\n"));
  };

  /** In raw mode the terminal no longer turns Ctrl-C and Ctrl-Z into signals. */
  readonly #press = (_text: string | undefined, { name, ctrl }: Key): void => {
    if (!ctrl) this.onKey(name ?? "");
    else if (name === "c") this.onKey("q");
    else if (name === "z" && process.platform !== "win32") {
      this.close();
      // To the whole job, as the terminal would send it. This returns once the job is in the foreground again.
      process.kill(0, "SIGTSTP");
      this.open();
    }
  };
}
