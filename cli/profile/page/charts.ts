import uPlot from "uplot";
import type { PageData, Step } from "../page-data.js";
import { type Dimension, sum } from "../ranking.js";
import { durationText } from "../words.js";
import { byId, element, swatch } from "./dom.js";
import { isPartlyUnseen, REST_COLOUR, type Span, threadsOf, timeOf, waitingOf } from "./model.js";

/** A pool of more than so many times the peak would flatten the chart, and is left above it. */
const MAX_POOL_TO_PEAK = 8;
const AXIS_WIDTH = 44;
const CANCELS_COLOUR = "--ink";
/** Narrower stacks of colours are only noise. The chart of waiting keeps every step, and so shows a short storm. */
const MIN_STACK_PX = 6;

type Values = (number | null)[];

const cssValue = (name: string): string => getComputedStyle(document.documentElement).getPropertyValue(name);
const highest = (values: Values): number => Math.max(0, ...values.map((value) => value ?? 0));

/** The threads held, and under them the searches waiting and the cancels. They are drawn anew for any change but the span. */
export class Charts {
  #plots: uPlot[] = [];

  constructor(
    private readonly data: PageData,
    private readonly choose: (span: Span) => void,
  ) {}

  draw(by: Dimension, colours: ReadonlyMap<string, string>): void {
    for (const plot of this.#plots) plot.destroy();
    this.#plots = [this.#drawThreads(by, colours), this.#drawWaiting()];
  }

  show([first, end]: Span): void {
    const isAll = end - first === this.data.steps.length;
    for (const plot of this.#plots) {
      const [left = 0, right = 0] = [first, end].map((place) => plot.valToPos(timeOf(this.data, place), "x"));
      plot.setSelect({ left, width: isAll ? 0 : right - left, top: 0, height: plot.over.clientHeight }, false);
    }
  }

  #drawThreads(by: Dimension, colours: ReadonlyMap<string, string>): uPlot {
    const { data } = this;
    const threads = new Map(data.steps.map((step) => [step, [...threadsOf(data, by, step)]]));
    const together = Math.ceil((MIN_STACK_PX * data.steps.length) / (byId("threads").clientWidth || 1));
    const heightOf = (isUnder: (key: string) => boolean): Values =>
      this.#values(
        (step) => (threads.get(step) ?? []).reduce((total, [key, held]) => total + (isUnder(key) ? held : 0), 0),
        together,
      );
    // Each layer reaches down to the axis, so the highest is painted first.
    const keys = [...colours.keys()];
    const layers = [...colours.values()].map((colour, place) => ({
      colour,
      values: heightOf((key) => keys.slice(0, place + 1).includes(key)),
    }));
    const all = heightOf(() => true);
    const hasRest = all.some((height, place) => (height ?? 0) > (layers.at(-1)?.values[place] ?? 0) + 1e-9);
    const pool = this.#values(({ poolMs, seenMs }) => poolMs / seenMs);
    const hasPool = highest(pool) > 0 && highest(pool) <= MAX_POOL_TO_PEAK * (highest(all) || Number.POSITIVE_INFINITY);

    const size = Math.round(highest(pool));
    byId("pool").textContent = hasPool ? "under a line for the pool's size" : size > 0 ? `of a pool of ${size}` : "";
    const hasGaps = data.steps.some((_, place) => isPartlyUnseen(data, place));
    byId("legend").replaceChildren(
      ...[...colours].map(([key, colour]) => element("li", {}, swatch(colour), key)),
      ...(hasRest ? [element("li", {}, swatch(REST_COLOUR), "all others")] : []),
      ...(hasGaps ? [element("li", {}, "▨ not seen, or not on every node")] : []),
    );
    const series = [{ colour: REST_COLOUR, values: all }, ...layers.reverse()].map(({ colour, values }) => ({
      values,
      style: { fill: cssValue(colour), width: 0 },
    }));
    const line = { values: pool, style: { stroke: cssValue("--ink"), width: 1.5, dash: [6, 4] } };
    return this.#plot("threads", 280, hasPool ? [...series, line] : series);
  }

  #drawWaiting(): uPlot {
    const { data } = this;
    const waiting = {
      values: this.#values((step) => waitingOf(data, step)),
      style: { fill: cssValue(REST_COLOUR), width: 0 },
    };
    const cancels = {
      values: this.#values((step) => step.cancels),
      style: { stroke: cssValue(CANCELS_COLOUR), width: 1.5, scale: "cancels" },
    };
    const hasCancels = highest(cancels.values) > 0;
    const words = [swatch(CANCELS_COLOUR), `cancels in each ${durationText(data.stepMs)}, on the right`];
    byId("cancels").replaceChildren(...(hasCancels ? ["and ", ...words] : []));
    return this.#plot("waiting", 140, hasCancels ? [waiting, cancels] : [waiting]);
  }

  /** Means over `together` steps, and null in a gap. The last value is there twice, so that its step has an end. */
  #values(of: (step: Step) => number, together = 1): Values {
    const { steps } = this.data;
    const means = Array.from({ length: Math.ceil(steps.length / together) }, (_, place) => {
      const seen = steps.slice(place * together, (place + 1) * together).filter(({ seenMs }) => seenMs > 0);
      return seen.reduce((total, step) => total + of(step) * step.seenMs, 0) / sum(seen, "seenMs");
    });
    const values = steps.map(({ seenMs }, place) =>
      seenMs > 0 ? (means[Math.floor(place / together)] ?? null) : null,
    );
    return [...values, values.at(-1) ?? null];
  }

  #plot(id: string, height: number, series: readonly { values: Values; style: uPlot.Series }[]): uPlot {
    const { data } = this;
    const times = Array.from({ length: data.steps.length + 1 }, (_, place) => timeOf(data, place));
    const axis = {
      stroke: cssValue("--quiet"),
      grid: { stroke: cssValue("--line"), width: 1 },
      ticks: { show: false },
    };
    const range: uPlot.Range.Function = (_, __, most) => [0, 1.08 * (most || 1)];
    const hasRight = series.some(({ style }) => style.scale);
    const right = { ...axis, scale: "cancels", side: 1, size: AXIS_WIDTH, grid: { show: false } };
    const options: uPlot.Options = {
      width: byId(id).clientWidth,
      height,
      ms: 1,
      // The two charts share their time, so their sides must line up.
      padding: [8, hasRight ? 0 : AXIS_WIDTH, 0, 0],
      tzDate: (ms) => uPlot.tzDate(new Date(ms), "Etc/UTC"),
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: true, y: false, setScale: false } },
      scales: { y: { range }, cancels: { range } },
      axes: [
        { ...axis, size: 28, space: 80, values: timeLabels },
        { ...axis, size: AXIS_WIDTH },
        ...(hasRight ? [right] : []),
      ],
      series: [
        {},
        ...series.map(({ style }) => ({
          paths: uPlot.paths.stepped?.({ align: 1 }),
          points: { show: false },
          ...style,
        })),
      ],
      hooks: { draw: [(plot) => this.#hatchGaps(plot)], setSelect: [(plot) => this.#takeDrag(plot, times)] },
    };
    const plot = new uPlot(options, [times, ...series.map(({ values }) => values)], byId(id));
    plot.over.addEventListener("dblclick", () => this.choose([0, data.steps.length]));
    return plot;
  }

  #takeDrag(plot: uPlot, times: readonly number[]): void {
    const { left, width } = plot.select;
    const [from, until] = [plot.posToVal(left, "x"), plot.posToVal(left + width, "x")];
    const first = times.findLastIndex((time) => time <= from);
    const end = times.findIndex((time) => time >= until);
    const { length } = this.data.steps;
    this.choose(width > 0 ? [Math.min(length - 1, Math.max(0, first)), end < 0 ? length : end] : [0, length]);
  }

  #hatchGaps(plot: uPlot): void {
    const { ctx, bbox } = plot;
    const xOf = (place: number): number => plot.valToPos(timeOf(this.data, place), "x", true);
    ctx.save();
    ctx.beginPath();
    for (const place of this.data.steps.keys())
      if (isPartlyUnseen(this.data, place)) ctx.rect(xOf(place), bbox.top, xOf(place + 1) - xOf(place), bbox.height);
    ctx.clip();
    ctx.beginPath();
    for (let x = bbox.left - bbox.height; x < bbox.left + bbox.width; x += 8 * devicePixelRatio) {
      ctx.moveTo(x, bbox.top + bbox.height);
      ctx.lineTo(x + bbox.height, bbox.top);
    }
    ctx.setLineDash([]);
    Object.assign(ctx, { strokeStyle: cssValue("--quiet"), lineWidth: devicePixelRatio / 2 }).stroke();
    ctx.restore();
  }
}

/** By the 24-hour clock, with the date at midnight. */
function timeLabels(_: uPlot, times: number[], __: number, ___: number, stepMs: number): string[] {
  return times.map((ms) => {
    const time = new Date(ms).toISOString();
    return ms % 86_400_000 === 0 ? time.slice(5, 10) : time.slice(11, stepMs < 60_000 ? 19 : 16);
  });
}
