import { defineCancel } from "./cancel.js";
import { defineDoctor } from "./doctor.js";
import { definePlan } from "./plan.js";
import { defineProfile } from "./profile.js";
import { defineReap } from "./reap.js";
import { defineReport } from "./report.js";
import { defineSuggest } from "./suggest.js";
import { defineTasks } from "./tasks.js";
import { defineTop } from "./top.js";

/** In the order of the help. */
export const COMMANDS = [
  defineTop,
  defineProfile,
  defineSuggest,
  definePlan,
  defineReap,
  defineCancel,
  defineReport,
  defineTasks,
  defineDoctor,
];
