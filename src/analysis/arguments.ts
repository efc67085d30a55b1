import { refuseArgument, suggest } from "../errors.js";

export function demand(holds: boolean, message: string): void {
  if (!holds) refuseArgument(message);
}

export const isPositive = (value: number): boolean => Number.isFinite(value) && value > 0;
export const isCount = (value: number, most: number): boolean => Number.isInteger(value) && value >= 1 && value <= most;

export function demandKeys(given: object, keys: readonly string[], what: string): void {
  demand(
    typeof given === "object" && given !== null,
    `The ${what} must be an object with keys from: ${keys.join(", ")}.`,
  );
  for (const key of Object.keys(given))
    demand(keys.includes(key), `"${key}" is not a key of the ${what}. ${suggest(key, keys)}`);
}
