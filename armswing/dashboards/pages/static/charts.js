// Draws each element's data-chart, as charts.py describes it. Text only ever goes in as text.
"use strict";

const DAY_S = 86400;
const FONT = "12px system-ui, sans-serif";
const ALERT = "#b34700";
const OTHER_MARK = "#566072";
const STEPS = {
  date: [1, 2, 7, 14, 28, 56, 91, 182, 364, 728, 3640].map((days) => days * DAY_S),
  minute: [1, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880].map((minutes) => minutes * 60),
  whole: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000],
};

const isoOf = (seconds) => new Date(seconds * 1000).toISOString();

function xText(chart, x) {
  if (chart.x.kind === "date") return isoOf(x).slice(0, 10);
  if (chart.x.kind === "minute") return isoOf(x).slice(0, 16).replace("T", " ");
  return String(x);
}

const dayLink = (chart, x) => chart.x.link.replace(/\/DATE(?=\?|$)/, `/${xText(chart, x)}`);

function xTick(chart, x, span) {
  if (!["date", "minute"].includes(chart.x.kind)) return String(x);
  if (chart.x.kind === "minute" && span < 2 * DAY_S) return isoOf(x).slice(11, 16);
  const year = span > 300 * DAY_S ? "2-digit" : undefined;
  const format = { day: "numeric", month: "short", year, timeZone: "UTC" };
  return new Date(x * 1000).toLocaleDateString("en-GB", format);
}

// Dates are ticked on Mondays once they are a week or more apart.
function xSplits(chart, low, high, step) {
  const origin = chart.x.kind === "date" ? 4 * DAY_S : 0;
  const splits = [];
  for (let x = origin + Math.ceil((low - origin) / step) * step; x <= high; x += step) splits.push(x);
  return splits;
}

const unitOf = (chart) => chart.y_label.match(/\((.+)\)$/)?.[1];

function valueText(chart, series, i) {
  if (series.values[i] === null) return "";
  const digits = { minimumFractionDigits: chart.digits, maximumFractionDigits: chart.digits };
  const unit = { "°": "°", "%": " %", min: " min" }[unitOf(chart)] ?? "";
  const text = (value) => value.toLocaleString("en-GB", digits) + unit;
  const band = series.low?.[i] == null || series.high[i] == null ? "" : ` (${text(series.low[i])} to ${text(series.high[i])})`;
  return text(series.values[i]) + band + (series.n ? `, n = ${series.n[i]}` : "");
}

function yRange(chart, low, high) {
  if (low === null) return [0, 1];
  if (chart.from_zero) [low, high] = [Math.min(low, 0), Math.max(high, 0)];
  high = Math.max(high, low + (chart.digits ? 1 : 4), low + chart.least_span);
  const room = (high - low) * 0.1;
  const marks = Math.min(chart.marks.length, 3);
  return [low === 0 && chart.from_zero ? 0 : low - room, high + room * (1 + marks)];
}

function drawMarks(chart, plot) {
  const { ctx, bbox } = plot;
  const px = uPlot.pxRatio;
  const shown = chart.marks.filter(({ x }) => x >= plot.scales.x.min && x <= plot.scales.x.max);
  ctx.save();
  ctx.font = `600 ${12 * px}px system-ui, sans-serif`;
  ctx.textBaseline = "top";
  ctx.textAlign = "left";
  shown.forEach((mark, i) => {
    const x = plot.valToPos(mark.x, "x", true);
    const since = Math.max(plot.valToPos(mark.since, "x", true), bbox.left);
    ctx.fillStyle = `${ALERT}12`;
    ctx.fillRect(since, bbox.top, x - since, bbox.height);
    ctx.fillStyle = mark.is_alert ? ALERT : OTHER_MARK;
    ctx.fillRect(x - px, bbox.top, 1.5 * px, bbox.height);
    if (i >= 3) return; // the newest are named, and pointing names the rest
    const width = ctx.measureText(mark.label).width + 6 * px;
    const left = x - width > bbox.left ? x - width : x + 6 * px;
    ctx.fillText(mark.label, left, bbox.top + (3 + 15 * i) * px);
  });
  ctx.restore();
}

function showTip(chart, plot, tip) {
  const i = plot.cursor.idx;
  tip.hidden = i == null;
  if (tip.hidden) return;
  const x = xText(chart, chart.x.values[i]);
  const lines = [
    ["date", "minute"].includes(chart.x.kind) ? x : `${chart.x.label}: ${x}`,
    ...chart.series.filter((s) => s.values[i] !== null).map((s) => `${s.label}: ${valueText(chart, s, i)}`),
    chart.remarks[i],
    ...chart.marks.filter((mark) => mark.x === chart.x.values[i]).map((mark) => mark.label),
    chart.x.link && "Click to open this day",
  ];
  tip.textContent = lines.filter(Boolean).join("\n");
  const left = plot.cursor.left;
  const onLeft = left > plot.over.clientWidth / 2;
  tip.style.left = `${onLeft ? Math.max(left - tip.offsetWidth - 12, -50) : left + 12}px`;
}

function seriesOptions(chart, series, index) {
  const { label, colour, style, values } = series;
  const dense = values.length > 90 || style === "smooth";
  // In a dense line, only a value without neighbours needs a point to be seen.
  const alone = values.flatMap((v, i) => (v !== null && values[i - 1] == null && values[i + 1] == null ? [i] : []));
  const points = { show: true, size: dense ? 4 : 5, fill: colour, stroke: colour };
  const options = { label, stroke: colour, width: values.length > 90 ? 1.25 : 2, points };
  if (style === "bars") {
    return { ...options, width: 0, fill: colour, points: { show: false }, paths: uPlot.paths.bars({ size: [0.8] }) };
  }
  if (style === "hollow") {
    return { ...options, paths: () => null, points: { ...points, size: dense ? 5 : 9, width: 1.5, fill: "#fff" } };
  }
  if (dense) Object.assign(points, { show: false, filter: () => alone });
  // Lines differ by more than their colour.
  const dashes = [[], [7, 4], [2, 3], [10, 3, 2, 3], [14, 5], [4, 7]];
  return { ...options, dash: dashes[style === "dashed" ? 1 : index].map((n) => n * uPlot.pxRatio) };
}

function plotChart(element, chart) {
  const data = [chart.x.values, ...chart.series.map((series) => series.values)];
  const options = [{}, ...chart.series.map((series, i) => seriesOptions(chart, series, i))];
  const bands = [];
  for (const series of chart.series.filter((each) => each.low)) {
    bands.push({ series: [data.length, data.length + 1], fill: series.colour + (chart.series.length > 2 ? "14" : "26") });
    data.push(series.high, series.low);
    options.push(...[0, 1].map(() => ({ class: "u-band", stroke: "transparent", points: { show: false } })));
  }
  const axis = { font: FONT, labelFont: FONT, stroke: "#566072", labelSize: 20, grid: { stroke: "#eceff3", width: 1 }, ticks: { show: false } };
  const height = Number(element.dataset.height);
  const isLow = height < 200; // no room for the axes' full names
  const margin = (chart.x.values.length > 1 ? chart.x.values[1] - chart.x.values[0] : STEPS[chart.x.kind][0]) / 2;
  const tip = Object.assign(document.createElement("div"), { className: "tip", hidden: true });
  const wholes = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9].flatMap((power) => [1, 2, 5].map((n) => n * 10 ** power));
  const plot = new uPlot(
    {
      width: element.clientWidth,
      height,
      padding: [8, 14, 0, 0],
      series: options,
      bands,
      legend: { live: false, show: chart.series.length > 1, markers: { fill: (_, i) => options[i].points.fill } },
      cursor: { y: false, drag: { x: false }, points: { show: false } },
      scales: {
        x: { time: false, range: () => [chart.x.values[0] - margin, chart.x.values.at(-1) + margin] },
        y: { range: (_, low, high) => yRange(chart, low, high) },
      },
      axes: [
        {
          ...axis,
          label: isLow && chart.x.kind === "date" ? null : chart.x.label,
          size: 26,
          space: chart.x.kind === "date" || chart.x.kind === "minute" ? 68 : 45,
          incrs: STEPS[chart.x.kind],
          splits: (_, __, low, high, step) => xSplits(chart, low, high, step),
          values: (_, xs) => xs.map((x) => xTick(chart, x, chart.x.values.at(-1) - chart.x.values[0])),
        },
        {
          ...axis,
          label: isLow ? { "°": "Degrees", "%": "Percent" }[unitOf(chart)] : chart.y_label,
          space: isLow ? 20 : 30,
          size: 42,
          incrs: chart.digits ? undefined : wholes,
          values: (_, ys) => ys.map((y) => y.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 })),
        },
      ],
      hooks: {
        drawAxes: [(drawn) => drawMarks(chart, drawn)],
        setCursor: [(drawn) => showTip(chart, drawn, tip)],
        // A band comes and goes with its line.
        setSeries: [(drawn, i, { show }) => {
          const band = chart.series.filter((each) => each.low).indexOf(chart.series[i - 1]);
          for (const edge of bands[band]?.series ?? []) drawn.setSeries(edge, { show }, false);
        }],
      },
    },
    data,
    element,
  );
  plot.over.append(tip);
  if (chart.x.link) {
    plot.over.classList.add("opens");
    plot.over.addEventListener("click", (event) => {
      const i = plot.posToIdx(event.clientX - plot.over.getBoundingClientRect().left);
      location.assign(dayLink(chart, chart.x.values[i]));
    });
  }
  element.querySelectorAll(".u-band").forEach((row) => row.remove());
  Object.assign(plot.ctx.canvas, { role: "img", ariaLabel: `${chart.title}. Its values follow as a table.` });
  return plot;
}

function addTable(element, chart) {
  const add = (parent, tag, text = "") => parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
  const details = add(element, "details");
  add(details, "summary", "Values");
  const fill = () => {
    const table = add(Object.assign(add(details, "div"), { className: "scroll short", tabIndex: 0 }), "table");
    const addRow = (part, tag, cells) => {
      const row = add(part, "tr");
      return cells.map((cell) => add(row, tag, cell));
    };
    const remark = (text) => (chart.remarks.length ? [text] : []);
    addRow(add(table, "thead"), "th", [chart.x.label, ...chart.series.map((s) => s.label), ...remark("Remark")]);
    const body = add(table, "tbody");
    chart.x.values.forEach((x, i) => {
      const cells = [...chart.series.map((s) => valueText(chart, s, i)), ...remark(chart.remarks[i])];
      if (!cells.some(Boolean)) return;
      const [first] = addRow(body, "td", [chart.x.link ? "" : xText(chart, x), ...cells]);
      if (chart.x.link) add(first, "a", xText(chart, x)).href = dayLink(chart, x);
    });
  };
  details.addEventListener("toggle", fill, { once: true });
}

const plots = new Map();
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const plot = plots.get(target);
    if (plot && plot.width !== target.clientWidth) plot.setSize({ width: target.clientWidth, height: plot.height });
  }
});

function drawCharts() {
  resizing.disconnect();
  plots.forEach((plot) => plot.destroy());
  plots.clear();
  for (const element of document.querySelectorAll("[data-chart]")) {
    const chart = JSON.parse(element.dataset.chart);
    plots.set(element, plotChart(element, chart));
    addTable(element, chart);
    resizing.observe(element);
  }
}
