/** The spacing of float32 numbers, relative to their size, at its widest. */
export const FLOAT32_ULP = 2 ** -23;
/** The most that rounding to float32 changes a number, relative to its size. */
export const FLOAT32_ROUNDING = FLOAT32_ULP / 2;
