import { restBetweenPolls } from "../../src/node/polling.ts";

restBetweenPolls();
