import type { Run, Settings } from "../../functions/reaper/index.js";
import type { Context } from "./advice.js";
import { cancelRow, type Question, questionAbout } from "./cancel-row.js";
import { Example } from "./example.js";
import { GROUPINGS, type Group, type Grouping, groupsOf } from "./groups.js";
import type { Observation } from "./observer.js";

const PAGE = 10;
const STEPS: Readonly<Record<string, number>> = { up: -1, down: 1, pageup: -PAGE, pagedown: PAGE };

/** What the keys have done to the live view. */
export class Controls {
  seen: Observation | undefined;
  groups: readonly Group[] = [];
  by: Grouping;
  /** A key and not a place, since the rows change their order. */
  chosen: string | undefined;
  /** The search that is shown in place of the tables, from this line on. */
  page: { readonly example: Example; from: number } | undefined;
  question: Question | undefined;
  /** The answer to the latest key. */
  message: string | undefined;
  /** What came of each cancel. */
  readonly results: { readonly text: string; readonly isWhole: boolean }[] = [];
  cancelling: Promise<void> | undefined;
  /** The grouping follows the culprit until a person chooses one, or a row of it. */
  #followsCulprit: boolean;

  /** `cancelSettings` are those for a person's choice. */
  constructor(
    by: Grouping | undefined,
    private readonly context: Context,
    private readonly cancelSettings: Settings,
    private readonly redraw: () => void,
  ) {
    this.by = by ?? "caller";
    this.#followsCulprit = by === undefined;
  }

  take(seen: Observation): void {
    this.seen = seen;
    if (this.#followsCulprit) this.by = seen.culprit?.by ?? this.by;
    this.#regroup();
  }

  press(key: string, run: Run): void {
    const { question, page } = this;
    const step = STEPS[key];
    const by = GROUPINGS.find((grouping) => grouping[0] === key);
    this.question = undefined;
    if (!this.cancelling) this.message = undefined;
    if (question && key === "y") this.#cancel(question);
    else if (question) this.message = "Nothing was cancelled.";
    else if (key === "x") this.#ask();
    else if (page && step) page.from = Math.max(0, page.from + step);
    else if (page) this.page = ["return", "enter", "escape", "left"].includes(key) ? undefined : page;
    else if (step) this.#move(step);
    else if (key === "return" || key === "enter") this.#open(run);
    else if (key === "escape") this.chosen = undefined;
    else if (by) {
      [this.by, this.chosen, this.#followsCulprit] = [by, undefined, false];
      this.#regroup();
    }
  }

  #regroup(): void {
    this.groups = this.seen ? groupsOf(this.seen, this.by) : [];
  }

  #choose(group: Group | undefined): void {
    this.chosen = group?.key ?? this.chosen;
    if (group) this.#followsCulprit = false;
  }

  #move(step: number): void {
    const place = this.groups.findIndex(({ key }) => key === this.chosen);
    this.#choose(this.groups[place < 0 ? 0 : Math.max(0, Math.min(place + step, this.groups.length - 1))]);
  }

  /** The first row if none was chosen, but never another in place of one that has gone. */
  #row(): Group | undefined {
    const group = this.groups.find(({ key }) => key === (this.chosen ?? key));
    this.#choose(group);
    if (!group) this.message = "No search of that row is running.";
    return group;
  }

  #open(run: Run): void {
    const group = this.#row();
    this.page = group && { example: new Example(group), from: 0 };
    void this.page?.example.fetch(run).then(this.redraw);
  }

  #ask(): void {
    const group = this.cancelling ? undefined : this.#row();
    const question = group && questionAbout(group, this.context.sparing);
    if (question?.chosen.length) this.question = question;
    else if (question) this.message = question.text;
  }

  #cancel(question: Question): void {
    this.page = undefined;
    this.message = "Cancelling…";
    this.cancelling = cancelRow(this.cancelSettings, question).then((result) => {
      this.results.push(result);
      [this.message, this.cancelling] = [result.text, undefined];
      this.redraw();
    });
  }
}
