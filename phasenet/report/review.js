// The list, the two plots and the controls. Names reach the page only through textContent.
"use strict";

const MOST_GAIN = 1e5;
const P1_REACH = 180; // degrees to either side of where the slider was centred

const byId = (id) => document.getElementById(id);
const traces = readTraces();
const view = { trace: null, points: [], plots: [], gain: 1, unsaved: false };

function nameOf(trace) {
  return trace.trace ? `${trace.path}, trace ${trace.trace}` : trace.path;
}

function verdictOf(trace) {
  if (trace.error) return `failed: ${trace.error.slice(trace.path.length + 2)}`;
  const spread = trace.uncertainty === null ? [] : [`±${trace.uncertainty.toFixed(1)}°`];
  return [trace.reliable ? "reliable" : trace.reason, ...spread].join(" · ");
}

function buildList() {
  const items = document.createDocumentFragment();
  for (const trace of traces) {
    trace.button = items.appendChild(document.createElement("button"));
    trace.button.className = trace.status;
    trace.button.tabIndex = -1;
    trace.button.append(nameOf(trace));
    trace.button.appendChild(document.createElement("small")).textContent = verdictOf(trace);
    trace.button.onclick = () => select(trace);
  }
  byId("list").append(items);
}

function showCounts() {
  const count = (status) => traces.filter((trace) => trace.status === status).length;
  byId("counts").textContent =
    `${count("doubtful")} to look at · ${count("failed")} failed · ` +
    `${count("reliable")} reliable · ${traces.filter(isEdited).length} corrected`;
}

function select(trace) {
  if (view.trace) {
    view.trace.button.removeAttribute("aria-current");
    view.trace.button.tabIndex = -1;
  }
  view.trace = trace;
  trace.button.setAttribute("aria-current", "true");
  trace.button.tabIndex = 0;
  trace.button.scrollIntoView({ block: "nearest" });
  byId("name").textContent = nameOf(trace);
  byId("verdict").textContent = [verdictOf(trace), ...(trace.notes ?? [])].join(" · ");
  byId("verdict").className = trace.status;
  byId("editor").hidden = Boolean(trace.error);
  for (const plot of view.plots.splice(0)) plot.destroy();
  if (trace.error) return;

  view.points = unpack(trace);
  const kept = view.points.length;
  byId("detail").textContent =
    (trace.hz ? "" : "The imaginary part is orange. ") +
    (kept < trace.points ? `${kept} of ${trace.points} points drawn, densest at the peaks` : "");
  view.plots = [
    makePlot("before", "#555", curves(() => 0)),
    makePlot("after", "#1f5fa8", phased()),
  ];
  setRange("p1", trace.angles.p1 - P1_REACH, trace.angles.p1 + P1_REACH);
  setRange("pivot", ...(trace.hz ?? [0, 0]));
  byId("pivot").dir = trace.right_to_left ? "rtl" : "ltr";
  for (const id of ["p1", "pivot"]) byId(id).disabled = byId(`${id}-value`).disabled = !trace.hz;
  showControls();
}

/** The axis and the real part; an EPR trace is phased by its imaginary part, so it has that too. */
function curves(degreesAt) {
  const parts = (view.trace.hz ? [0] : [0, -90]).map((turn) =>
    realPart(view.points, (hz) => degreesAt(hz) + turn),
  );
  return [view.points.map((point) => point.x), ...parts];
}

function phased() {
  const { angles, span_hz } = view.trace;
  return curves((hz) => correctionAt(hz, angles, span_hz));
}

function plotSize(id) {
  const room = Math.max(byId("editor").parentElement.clientHeight - 290, 300);
  return { width: byId(id).clientWidth, height: Math.round(room * (id === "after" ? 0.68 : 0.32)) };
}

/** The height follows the tallest magnitude in view, which no angle changes. */
function verticalRange(plot) {
  // uPlot asks for this during a zoom, when these indices are new but its x scale is not yet.
  const [first, last] = plot.series[0].idxs;
  const tallest = view.points.slice(first, last + 1).reduce((a, p) => Math.max(a, p.size), 1e-9);
  return [(-1.05 * tallest) / view.gain, (1.05 * tallest) / view.gain];
}

function makePlot(id, colour, data) {
  const isAfter = id === "after";
  const options = {
    ...plotSize(id),
    legend: { show: false },
    cursor: { y: false, points: { show: false }, sync: { key: "review" } },
    scales: {
      x: { time: false, dir: view.trace.right_to_left ? -1 : 1 },
      y: { range: verticalRange },
    },
    axes: [
      { label: isAfter ? view.trace.label : undefined, size: 30, grid: { stroke: "#f0f2f5" } },
      {
        size: 0,
        splits: () => [0],
        values: () => [""],
        ticks: { show: false },
        grid: { stroke: "#c3cad4", width: 1 },
      },
    ],
    padding: [6, 20, 0, 20],
    series: [undefined, colour, "#e08a1e"]
      .slice(0, data.length)
      .map((stroke) => ({ stroke, width: 1, points: { show: false } })),
    hooks: { draw: isAfter && view.trace.hz ? [drawPivot] : [] },
  };
  const plot = new uPlot(options, data, byId(id));
  plot.over.addEventListener("wheel", (event) => {
    event.preventDefault();
    setGain(view.gain * 1.25 ** -Math.sign(event.deltaY));
  });
  plot.over.addEventListener("click", (event) => {
    if (!event.shiftKey || !view.trace.hz) return;
    edit.pivot(between(plot.posToVal(event.offsetX, "x"), view.trace.ends, view.trace.hz));
  });
  return plot;
}

function between(value, from, to) {
  return to[0] + ((value - from[0]) * (to[1] - to[0])) / (from[1] - from[0]);
}

function drawPivot(plot) {
  const { angles, hz, ends } = view.trace;
  const x = plot.valToPos(between(angles.pivot_hz, hz, ends), "x", true);
  const { left, top, width, height } = plot.bbox;
  if (x < left || x > left + width) return;
  plot.ctx.save();
  plot.ctx.globalCompositeOperation = "destination-over";
  plot.ctx.fillStyle = "#f0b45c";
  plot.ctx.fillRect(x - 1, top, 2, height);
  plot.ctx.restore();
}

function redraw() {
  view.plots[1].setData(phased(), false);
  for (const plot of view.plots) plot.redraw();
}

function setRange(id, min, max) {
  Object.assign(byId(id), { min, max });
}

function showControls() {
  const { p0, p1, pivot_hz } = view.trace.angles;
  if (p1 < Number(byId("p1").min) || p1 > Number(byId("p1").max)) {
    setRange("p1", p1 - P1_REACH, p1 + P1_REACH);
  }
  for (const [id, value] of Object.entries({ p0, p1, pivot: pivot_hz, gain: view.gain })) {
    byId(id).value = id === "gain" ? Math.log10(value) : value;
    const box = byId(`${id}-value`);
    if (document.activeElement !== box) box.value = value.toFixed(id === "gain" ? 1 : 2);
  }
}

function setAngles(changes) {
  const { trace } = view;
  trace.angles = { ...trace.angles, ...changes };
  trace.button.classList.toggle("edited", isEdited(trace));
  view.unsaved = true;
  showCounts();
  showControls();
  redraw();
}

function setGain(gain) {
  view.gain = Math.min(Math.max(gain, 1), MOST_GAIN);
  showControls();
  redraw();
}

const edit = {
  p0: (degrees) => setAngles({ p0: wrapped(degrees) }),
  p1: (degrees) => setAngles({ p1: degrees }),
  pivot: (hz) => setAngles(aboutPivot(view.trace.angles, hz, view.trace.span_hz)),
  gain: setGain,
};

function connectControls() {
  setRange("p0", -179.999, 179.999);
  setRange("gain", 0, Math.log10(MOST_GAIN));
  for (const [id, change] of Object.entries(edit)) {
    const [slider, box] = [byId(id), byId(`${id}-value`)];
    slider.oninput = () => change(id === "gain" ? 10 ** slider.value : Number(slider.value));
    box.oninput = () => Number.isFinite(box.valueAsNumber) && change(box.valueAsNumber);
    box.onblur = showControls;
  }
  // A slider's own step for the arrow keys is 1% of its range, which is too coarse for a phase.
  for (const id of ["p0", "p1"]) {
    byId(id).onkeydown = (event) => {
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!direction) return;
      event.preventDefault();
      edit[id](view.trace.angles[id] + direction * (event.shiftKey ? 1 : 0.1));
    };
  }
  byId("controls").onsubmit = (event) => event.preventDefault();
  byId("flip").onclick = () => edit.p0(view.trace.angles.p0 + 180);
  byId("reset").onclick = () => setAngles(suggestedAngles(view.trace));
  byId("unzoom").onclick = () => {
    const [min, max] = [view.points[0].x, view.points.at(-1).x];
    setGain(1); // first, since a redraw keeps the present zoom
    for (const plot of view.plots) plot.setScale("x", { min, max });
  };
}

function download() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([anglesCsv(traces)], { type: "text/csv" }));
  link.download = "angles.csv";
  link.click();
  view.unsaved = false;
}

function filterList() {
  const wanted = byId("filter").value.toLowerCase();
  for (const { button } of traces) {
    button.hidden = !button.textContent.toLowerCase().includes(wanted);
  }
}

function step(event) {
  const direction = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!direction || event.target.type === "number") return;
  event.preventDefault();
  const listed = traces.filter((trace) => !trace.button.hidden);
  const next = listed[listed.indexOf(view.trace) + direction];
  if (next) select(next);
}

buildList();
showCounts();
connectControls();
byId("download").onclick = download;
byId("filter").oninput = filterList;
addEventListener("keydown", step);
addEventListener("resize", () => {
  for (const plot of view.plots) plot.setSize(plotSize(plot.root.parentElement.id));
});
addEventListener("beforeunload", (event) => {
  if (view.unsaved && traces.some(isEdited)) event.preventDefault();
});
if (traces.length) select(traces.find((trace) => !trace.error) ?? traces[0]);
