// A scenario: its plots against time, its events and what it expected.

import { data, run } from "./data.js";
import { headRow, namedRow } from "./drawing/tables.js";
import {
  byId,
  counted,
  figure,
  fill,
  html,
  isKnown,
  percent,
  printable,
  quoted,
  ratioText,
  whole,
} from "./drawing/text.js";
import { timeChart } from "./drawing/time_chart.js";

const EVENTS_IN_KEY = 6;

const seconds = (time) => `${figure(time, 3)} s`;
const milliseconds = (time) => `${figure(1000 * time, 3)} ms`;

// What a scenario can expect: its name in a sentence, and how its amounts are written.
const MEASURES = new Map([
  ["delivered", ["delivery", percent]],
  ["mean_ratio", ["the mean ratio", ratioText]],
  ["max_ratio", ["the worst ratio", ratioText]],
  ["latency_p50", ["the median latency", milliseconds]],
  ["latency_p99", ["the 99th percentile of latency", milliseconds]],
  ["recovery", ["the longest time to recover", seconds]],
]);

/** The options of each chart, but for its size and its marks. */
function timeCharts(timeline) {
  const series = (field, scale = 1) => {
    return timeline.map((point) => [point.at, isKnown(point[field]) ? point[field] * scale : null]);
  };
  const delivery = series("delivered", 100);
  const least = Math.min(...delivery.map(([, value]) => value ?? 100));
  const bottom = Math.max(0, 10 * Math.floor((least - (100 - least) / 2 - 5) / 10));
  return [
    { heading: "Delivered (%)", points: delivery, bottom, top: 100 },
    { heading: "Mean ratio", points: series("ratio"), bottom: 1 },
    {
      heading: "Latency (ms); dashed is p99",
      points: series("latency_p50", 1000),
      second: series("latency_p99", 1000),
    },
    { heading: "Control messages a second", points: series("control_messages") },
  ];
}

function drawTimeline(sentAt, onPickTime) {
  const { timeline, events, duration } = data.scenario;
  const marks = events.map((event, i) => ({
    number: i + 1,
    at: event.applied_at,
    until: event.applied_at + (event.recovery_seconds ?? 0),
    name: `${printable(event.label)}: ${event.recovery}`,
  }));
  const common = { marks, from: 0, to: duration || 1, now: sentAt, onPickTime };
  timeCharts(timeline).forEach((options, i) => {
    const cell = byId("time-charts").children[i];
    const { clientWidth: width, clientHeight: height } = cell;
    const xName = run.simulated ? "virtual seconds" : "seconds";
    fill(cell, timeChart({ ...options, ...common, xName, width, height }));
  });
}

function eventName({ label }, i) {
  return [html("b", { class: "event-number" }, `${i + 1} `), quoted(label)];
}

function eventRow(event, i) {
  const cells = [
    ...[event.at, event.applied_at].map((time) => seconds(time)),
    ...[event.sent, event.failed].map(whole),
    event.recovery,
  ];
  return namedRow(eventName(event, i), cells);
}

function expectationItem({ measure, limit, start, end, value, met }) {
  const [name, amount] = MEASURES.get(measure) ?? [quoted(measure), figure];
  if (!isKnown(met)) {
    const period = `from ${seconds(start)} to ${seconds(end)}`;
    return html("li", {}, `Not judged: ${name} ${period}, since the run stopped too early.`);
  }
  const words = [
    met ? "Met: " : html("span", { class: "unfinished" }, "NOT MET: "),
    name,
    isKnown(value) ? ` was ${amount(value)}` : " could not be measured",
    ` from ${seconds(start)} to ${seconds(end)}, and the limit is ${amount(limit)}.`,
  ];
  return html("li", {}, words);
}

function showEvents({ events, event_count: count, expectations, steps }) {
  const columns = ["event", "planned", "applied", "sent", "failed", "delivery"];
  fill(byId("events"), count && [headRow(columns), events.map(eventRow)]);
  const entry = (event, i) => html("span", {}, eventName(event, i), `: ${event.recovery}`);
  const rest = count > EVENTS_IN_KEY && "The table below has more.";
  fill(byId("event-key"), events.slice(0, EVENTS_IN_KEY).map(entry), rest);
  fill(byId("expectations"), expectations.map(expectationItem));
  fill(
    byId("events-note"),
    count
      ? "The packets counted for an event are those sent from then on, except any that the next one could have struck. "
      : "The scenario has no faults or changes. ",
    count > events.length && `The page has the first ${events.length} of ${whole(count)} events. `,
    steps && `The vertices moved in ${counted(steps, "step")}, which are not marked.`,
  );
}

export function paceNotice() {
  const pace = data.scenario?.pace;
  return pace && !pace.kept && run.complete && [
    `The machine did not keep the pace. It sent ${whole(pace.packets_sent)} of `,
    `${counted(pace.packets_planned, "packet")}, up to ${seconds(pace.max_lag_seconds)} late.`,
    pace.max_wait_seconds > 0 &&
    ` In the worst second, packets waited ${
      seconds(pace.max_wait_seconds)
    } on their way, on average.`,
    pace.steps_skipped && ` It skipped ${counted(pace.steps_skipped, "step")} of the movement.`,
  ];
}

/** Returns a function that marks the time at which a route was sent. */
export function showScenario(onPickTime) {
  const { scenario } = data;
  byId("timeline").hidden = byId("scenario").hidden = !scenario;
  if (!scenario) return () => {};
  byId("stepper").after(byId("figures")); // The plots and the map get the first screen.
  showEvents(scenario);
  const stride = scenario.seconds_in_a_point;
  fill(
    byId("timeline-note"),
    "Packets count in the second in which they were sent. ",
    stride > 1 && `A point is ${stride} seconds, with the latency of the worst of them. `,
    scenario.event_count && "An orange line is an event, and its band is the time to recover. ",
    run.routes && "The dotted line is the route below. Click a plot to open a route of that time.",
  );
  let sentAt;
  const draw = () => drawTimeline(sentAt, onPickTime);
  new globalThis.ResizeObserver(draw).observe(byId("time-charts"));
  return (time) => {
    sentAt = time;
    draw();
  };
}
