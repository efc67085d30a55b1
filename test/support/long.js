import { test } from "vitest";

/** `npm run test:long` runs whole tables and the full counts of random cases. */
export const IS_LONG = Boolean(process.env.WAVERELAX_LONG);

export const longTest = (name, body) => IS_LONG && test(name, body);

export const longOnly = (rows) => (IS_LONG ? rows : []);
