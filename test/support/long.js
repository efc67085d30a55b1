/** `npm run test:long` runs whole tables and the full counts of random cases. */
export const IS_LONG = Boolean(process.env.WAVERELAX_LONG);
