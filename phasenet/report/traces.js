// The page's data and arithmetic: degrees and Hz, in the convention of Spectrum.phase.
"use strict";

const LEVELS_AN_OCTAVE = 2048; // as in previews.py
const LEVELS = 65536;
const ANGLES = ["p0", "p1", "p2", "p3", "pivot_hz"];

/** Every trace on the page: doubtful ones first, then failures, each by falling uncertainty. */
function readTraces() {
  const traces = [...document.querySelectorAll("script[data-trace]")].map((element, place) => {
    const trace = { ...JSON.parse(element.dataset.trace), element, place };
    trace.status = trace.error ? "failed" : trace.reliable ? "reliable" : "doubtful";
    trace.angles = suggestedAngles(trace);
    return trace;
  });
  const rank = (trace) => ["doubtful", "failed", "reliable"].indexOf(trace.status);
  const doubt = (trace) => trace.uncertainty ?? Number.MAX_VALUE;
  return traces.sort((a, b) => rank(a) - rank(b) || doubt(b) - doubt(a));
}

function suggestedAngles(trace) {
  return Object.fromEntries(ANGLES.map((name) => [name, trace[name] ?? 0]));
}

function isEdited(trace) {
  return ANGLES.some((name) => trace.angles[name] !== (trace[name] ?? 0));
}

/** The kept points along an ascending axis; the tallest has size 1. */
function unpack(trace) {
  const bytes = Uint8Array.from(atob(trace.element.textContent), (char) => char.charCodeAt(0));
  const packed = new DataView(bytes.buffer);
  const along = ([first, last], index) => first + ((last - first) * index) / (trace.points - 1);
  const points = [];
  for (let at = 0, index = 0; at < bytes.length; at += 6) {
    index += packed.getUint16(at, true);
    points.push({
      x: trace.axis ? trace.axis[at / 6] : along(trace.ends, index),
      hz: trace.hz ? along(trace.hz, index) : 0,
      size: 2 ** (-packed.getUint16(at + 2, true) / LEVELS_AN_OCTAVE),
      angle: (360 * packed.getUint16(at + 4, true)) / LEVELS,
    });
  }
  return points.sort((a, b) => a.x - b.x);
}

function correctionAt(hz, { p0, p1, p2, p3, pivot_hz }, span) {
  const x = (hz - pivot_hz) / span;
  return p0 + x * (p1 + x * (p2 + x * p3));
}

/** The real part of `points` after turning each by `degreesAt(hz)`. */
function realPart(points, degreesAt) {
  return points.map((p) => p.size * Math.cos(((p.angle + degreesAt(p.hz)) * Math.PI) / 180));
}

function wrapped(degrees) {
  return degrees - 360 * Math.round(degrees / 360);
}

/** The same correction, expanded about another pivot. */
function aboutPivot(angles, pivot_hz, span) {
  const { p1, p2, p3 } = angles;
  const x = (pivot_hz - angles.pivot_hz) / span;
  const p0 = wrapped(correctionAt(pivot_hz, angles, span));
  return { p0, p1: p1 + x * (2 * p2 + 3 * x * p3), p2: p2 + 3 * x * p3, p3, pivot_hz };
}

/** The table that `phasenet apply --from` reads; `cell` is the path, made safe for spreadsheets. */
function anglesCsv(traces) {
  const rows = traces
    .filter((trace) => !trace.error)
    .sort((a, b) => a.place - b.place)
    .map((trace) => [
      `"${trace.cell.replaceAll('"', '""')}"`,
      trace.trace ?? "",
      ...ANGLES.map((name) => trace.angles[name].toFixed(6)),
      trace.span_hz,
      isEdited(trace),
    ]);
  const headings = ["path", "trace", ...ANGLES, "span_hz", "edited"];
  return [headings, ...rows].map((cells) => `${cells.join(",")}\r\n`).join("");
}
