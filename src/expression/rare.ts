import { onDemand } from "../on-demand.js";

export const RARE_FORMS = onDemand(() => import("./rare-forms.js"));
