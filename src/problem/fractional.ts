// The orders of Caputo derivatives dt(u, δ).
import { refuse } from "../errors.js";
import { evaluateOnce } from "../expression/evaluate.js";
import { format } from "../expression/format.js";
import type { Model } from "./model.js";

export const isFractional = ({ fields }: Model): boolean => fields.some(({ order }) => order);

/** Per field, the order of its time derivative, which is 1 unless it is fractional. */
export function ordersOf({ fields, parameters }: Model): number[] {
  return fields.map(({ name, order, place }) => {
    if (!order) return 1;
    const value = evaluateOnce(order, parameters);
    if (value > 0 && value < 1) return value;
    const advice = value === 1 ? ` For order 1, write dt(${name}).` : "";
    const message = `The order of dt(${name}, ${format(order)}) must be above 0 and below 1, but is ${value}.${advice}`;
    refuse(message, place);
  });
}

/** With dt(u, δ) = λu, u grows in the end like exp(λ^(1/δ)·t). This is the fastest such rate of the fields. */
export function exponentialRate(model: Model, coefficient: number, orders = ordersOf(model)): number {
  return Math.max(...orders.map((order) => coefficient ** (1 / order)));
}
