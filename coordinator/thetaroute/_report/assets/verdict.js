// How the run went, in one line, and what a reader must know beside it.

import { data, routing, run } from "./data.js";
import { FAILURE_NAMES } from "./drawing/route.js";
import { byId, counted, figure, fill, html, percent, quoted, whole } from "./drawing/text.js";
import { paceNotice } from "./timeline.js";

const NOTICES_IN_SIGHT = 2;

const failures = Object.entries(run.failures).filter(([kind]) => kind !== "unreachable");
export const failureCount = failures.reduce((sum, [, count]) => sum + count, 0);

/** Under a scenario a lost packet is a result. */
function hasFailed() {
  if (run.audit?.differing) return true;
  if (data.scenario) return !data.scenario.ok;
  return data.moments ? Boolean(run.failures.over || run.failures.error) : failureCount > 0;
}

/** A scenario's figures, like its timeline, are of all the packets sent. */
function deliveries() {
  const { delivered, routes, reachable } = run;
  if (data.moments) {
    const share = percent(delivered / routes);
    return `${whole(delivered)} of ${counted(routes, "packet")} delivered (${share})`;
  }
  const kind = reachable < routes ? "reachable route" : "route";
  return `${whole(delivered)} of ${counted(reachable, kind)} delivered`;
}

function boundsKept() {
  if (!run.bounded) return ". None has a bound to keep.";
  const whose = routing.bound_factor ? "the paper's" : "its router's";
  if (run.bounded === run.routes) return `, each within ${whose} bound for its pair.`;
  return `. ${counted(run.bounded, "route has", "routes have")} a bound, and none exceeds it.`;
}

function expectationsMet() {
  const all = data.scenario?.expectations ?? [];
  const unmet = all.filter(({ met }) => met === false).length;
  if (unmet) return ` ${counted(unmet, "expectation was", "expectations were")} not met.`;
  const open = all.filter(({ met }) => !met).length;
  if (open) return ` ${counted(open, "expectation was", "expectations were")} not judged.`;
  return all.length && " Every expectation was met.";
}

function verdict() {
  const failed = hasFailed() && "FAILED: ";
  if (!run.routes) return [failed, "No packet was routed.", expectationsMet()];
  const unreachable = run.routes - run.reachable;
  const counts = failures.map(([kind, count]) => `${whole(count)} ${FAILURE_NAMES[kind]}`);
  const audit = run.audit?.differing && ", but the audit found other decisions.";
  const kind = data.moments ? "packet" : "other route";
  return [
    failed,
    deliveries(),
    counts.length ? `; ${counts.join(", ")}.` : audit || boundsKept(),
    unreachable && ` No path joins the ends of ${counted(unreachable, kind)}.`,
    expectationsMet(),
  ];
}

/** A scenario's faults and changes are in its own table. */
function faultsAndChanges() {
  return data.scenario ? [] : [
    ...(run.faults ?? []).map((fault) => ["Fault: ", quoted(fault)]),
    ...(run.changes ?? []).map((change) => ["After the maps' graph was saved: ", quoted(change)]),
  ];
}

function notices() {
  const { audit, input } = run;
  return [
    !run.complete && [
      "Incomplete: this page has the routes that the run left.",
      run.stale && " The summary does not match them, so its figures are left out.",
    ],
    run.wrong_tables &&
    `At the end, ${counted(run.wrong_tables, "table was", "tables were")} wrong.`,
    audit?.differing && `AUDIT FAILED: ${whole(audit.differing)} of the decisions replayed differ.`,
    ...(audit?.first_differing ?? []).map(quoted),
    (run.failures.stuck || run.failures.looped) && run.caveat,
    paceNotice(),
    ...faultsAndChanges(),
    input?.merged && `${counted(input.merged, "point")} of the input merged with others.`,
    input?.skipped && `${counted(input.skipped, "point")} of the input had to be skipped.`,
    input?.distortion > 0.001 &&
    `The projection stretches lengths by up to ${figure(100 * input.distortion, 2)}%.`,
  ].filter(Boolean).map((words) => html("p", {}, words));
}

export function showVerdict() {
  fill(byId("verdict"), verdict());
  byId("verdict").classList.toggle("failed", hasFailed());
  // A long list would push the stepper off the screen.
  const all = notices();
  const folded = all.length > NOTICES_IN_SIGHT + 1 ? all.splice(NOTICES_IN_SIGHT) : [];
  const more = html("summary", {}, `${whole(folded.length)} more notices`);
  fill(byId("notices"), all, folded.length && html("details", {}, more, folded));
}
