import type { Finding, Policy, Settings } from "../../functions/reaper/index.js";
import { ReaperError, searchLine } from "../../functions/reaper/index.js";
import { choose } from "../cancel/conditions.js";
import { cancelShown, isTroubled, totalOf } from "../cancel/shown.js";
import { exportWarning } from "../search-table.js";
import { warningText } from "../session.js";
import { countSearches, cut } from "../terminal.js";
import type { Group } from "./groups.js";

const MAX_KEY_WIDTH = 40;

/** What a yes would cancel. With none chosen, `text` says why and asks nothing. */
export interface Question {
  readonly chosen: readonly Finding[];
  readonly spared: number;
  readonly text: string;
}

/** Of a row with holders, only they and their like. The rest of it are their victims. */
export function questionAbout({ key, findings }: Group, sparing: Policy): Question {
  const likes = findings.filter(({ blame }) => blame);
  const meant = likes.length > 0 ? likes : findings;
  const choices = meant.map((finding) => choose(finding, {}, sparing));
  const chosen = meant.filter((_, place) => choices[place]?.is === "chosen");
  const reasons = choices.flatMap((choice) => ("reason" in choice ? choice.reason : []));
  const spared = reasons.length;
  const [reason] = reasons.map((text) => text.replace("; --force", "; cancel --force"));
  if (chosen.length === 0) return { chosen, spared, text: `Nothing to cancel. ${spared} spared: ${reason}.` };

  const which =
    likes.length > 0 ? "They keep the threads, or are like those that do." : "None was seen to keep a thread.";
  const others = spared > 0 ? ` ${spared} spared: ${reason}.` : "";
  const asked = `Cancel ${chosen.length} of the ${countSearches(findings.length)} of ${cut(key, MAX_KEY_WIDTH)}?`;
  const cutting = exportWarning(chosen.map(({ verdict, details }) => searchLine(verdict, details)));
  return { chosen, spared, text: `${[asked, cutting, which].filter(Boolean).join(" ")}${others}` };
}

/** Cancels just the searches that the question counted, and says what came of it. */
export async function cancelRow(
  settings: Settings,
  { chosen, spared }: Question,
): Promise<{ text: string; isWhole: boolean }> {
  const warnings: string[] = [];
  try {
    const { searches, missed, summary } = await cancelShown(settings, chosen, (message, details) => {
      warnings.push(warningText(message, details));
    });
    const troubled = searches.filter(isTroubled);
    const sentences = [
      totalOf(searches, spared + missed.length),
      settings.dryRun && "This is a dry run, so no cancel was sent.",
      summary?.failure?.message ?? troubled.find(({ error }) => error)?.error ?? missed[0]?.reason ?? warnings[0],
    ];
    return {
      text: sentences.filter(Boolean).join(" "),
      isWhole: !summary?.failure && troubled.length + missed.length === 0,
    };
  } catch (error) {
    if (!(error instanceof ReaperError)) throw error;
    return { text: `Nothing was cancelled. ${error.message}`, isWhole: false };
  }
}
