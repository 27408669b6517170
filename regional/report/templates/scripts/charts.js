// Small charts of one place. They are drawn on demand, because a study may have thousands of gauges.

const BLUE = "#0072B2";
const ORANGE = "#D55E00";
const GREY = "#a9b1b8";

function gumbel(period) {
  return -Math.log(-Math.log(1 - 1 / period));
}

function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((step) => step * decade).find((step) => step >= least);
}

function evenTicks(from, to, step) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** Axes from zero to `top`. `ticks` are pairs of place and label. */
function chart({ from, to, top, ticks, xLabel, yLabel, width = 520, height = 314 }) {
  const [left, right, upper, lower] = [58, width - 12, 10, height - 44];
  const x = (value) => left + ((right - left) * (value - from)) / (to - from);
  const y = (value) => lower - ((lower - upper) * value) / top;
  const grid = { stroke: "#e3e7ea" };
  const node = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yLabel}, ${xLabel}` },
    evenTicks(0, top, roundStep((36 * top) / (lower - upper))).map((value) => [
      svg("line", { x1: left, x2: right, y1: y(value), y2: y(value), ...grid }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, tick(value))]),
    ticks.filter(([at]) => (at - from) * (at - to) <= 0).map(([at, label]) => [
      svg("line", { x1: x(at), x2: x(at), y1: upper, y2: lower, ...grid }),
      svg("text", { x: x(at), y: lower + 17, "text-anchor": "middle" }, label)]),
    svg("text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, xLabel),
    svg("text", { transform: `translate(13 ${(upper + lower) / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel));
  return { node, x, y, left, right, add: (...parts) => node.append(...present(parts)) };
}

function legend(...entries) {
  return html("figcaption", { class: "key" }, entries.filter(Boolean).map(([mark, colour, text]) =>
    html("span", {}, html("b", { style: `color:${colour}` }, mark), " ", text)));
}

/** A gauge's floods and its own fit on Gumbel paper, with the final values beside them. */
function fitChart(data, row, width) {
  const { words, gauge } = data;
  const { curve, plotted } = data.records[row];
  const value = (field) => gauge.values[field]?.[row];
  const quantiles = data.quantities.filter(({ period }) => period > 1);
  const longest = Math.max(1000, ...[...quantiles, ...plotted].map((entry) => entry.period ?? entry[0]));
  const drawn = quantiles.flatMap(({ field }) => [field, `${field}_hi`, `local_${field}_hi`]).map(value);
  const largest = Math.max(...[...curve, ...plotted].map(([, flood]) => flood), ...drawn.filter(known));
  const { node, x, y, add } = chart({
    from: gumbel(1.005), to: gumbel(longest) + 0.3, top: 1.04 * largest, width,
    ticks: [1.1, 2, 5, 10, 30, 100, 300, 1000, 10000].map((period) => [gumbel(period), tick(period)]),
    xLabel: words.returnPeriod, yLabel: words.discharge,
  });
  const whiskers = (prefix, shift, colour) => quantiles.map(({ field, period }) => {
    const [middle, lower, upper] = ["", "_lo", "_hi"].map((end) => value(prefix + field + end));
    const at = x(gumbel(period)) + shift;
    return known(middle) && [
      svg("line", { x1: at, x2: at, y1: y(Math.max(known(lower) ? lower : middle, 0)), y2: y(known(upper) ? upper : middle),
        stroke: colour, "stroke-width": 2 }),
      !prefix && svg("rect", { x: at - 3.5, y: y(middle) - 3.5, width: 7, height: 7, fill: colour })];
  });
  const points = curve.map(([period, flood]) => `${x(gumbel(period))},${y(Math.max(flood, 0))}`).join(" ");
  add(svg("polyline", { points, fill: "none", stroke: BLUE, "stroke-width": 2 }),
    whiskers("local_", -2, BLUE), whiskers("", 3, ORANGE),
    plotted.map(([period, flood, historical]) => svg("circle", {
      cx: x(gumbel(Math.max(period, 1.005))), cy: y(flood), r: 2.8, stroke: "#111", fill: historical ? "#111" : "none",
    })));
  return html("figure", {}, node, legend(
    ["○", "#111", words.maxima], plotted.some((flood) => flood[2]) && ["●", "#111", words.historical],
    ["━", BLUE, words.ownFit], known(value("hq100")) && ["■", ORANGE, words.final]));
}

/** A gauge's annual maxima by year, and what was used in their place where they were adjusted. */
function seriesChart(data, row, width) {
  const { words } = data;
  const { maxima, curve } = data.records[row];
  const [from, to] = [maxima[0][0] - 1, maxima.at(-1)[0] + 1];
  const { node, x, y, add } = chart({
    from, to, width, top: 1.1 * Math.max(...maxima.flatMap(([, ...floods]) => floods)) || 1,
    ticks: evenTicks(from, to, roundStep(Math.max(1, (60 * (to - from)) / width))).map((year) => [year, String(year)]),
    xLabel: words.year, yLabel: words.discharge,
  });
  const bar = Math.min(14, 0.75 * (x(1) - x(0)));
  const unused = ([, , used]) => used === null && curve.length > 0;
  const adjusted = maxima.filter(([, flood, used]) => used !== null && used !== flood);
  add(maxima.map((entry) => svg("rect", {
    x: x(entry[0]) - bar / 2, width: bar, y: y(entry[1]), height: y(0) - y(entry[1]), fill: unused(entry) ? GREY : BLUE,
  }, svg("title", {}, `${entry[0]}: ${digits(entry[1])} m³/s`))),
  adjusted.map(([year, , used]) => svg("circle", { cx: x(year), cy: y(used), r: 2.8, fill: ORANGE })));
  return html("figure", {}, node, legend(["■", BLUE, words.maxima],
    maxima.some(unused) && ["■", GREY, words.unused], adjusted.length > 0 && ["●", ORANGE, words.adjusted]));
}
