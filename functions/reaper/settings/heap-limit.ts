import { quote } from "../text.js";
import type { Reader } from "./typed.js";

const PERCENTAGE = /^(\d{1,3}(?:[.,]\d{1,2})?)\s*(%|％|per ?cent)?$/i;

/** A percentage of the heap, as a share from 0 to 1. A bare number is refused, since 0.5 could mean 50% or 0.5%. */
export const readHeapLimit: Reader<number> = (text, refuse) => {
  const [, amount, unit] = PERCENTAGE.exec(text) ?? [];
  const percent = Number(amount?.replace(",", "."));
  if (amount === undefined) return refuse(`${quote(text)} is not a share of the heap. Write 15%.`);
  if (!unit) {
    const meant = percent < 1 ? Math.round(percent * 100) : percent;
    return refuse(`${quote(text)} has no percent sign. Write ${meant >= 1 && meant < 100 ? meant : 15}%.`);
  }
  if (percent < 1 || percent >= 100) return refuse(`${quote(text)} is not from 1% to 99%. Write 15%.`);
  return percent / 100;
};
