// Lay out one small chart: this stand, its equations, the last run and any baseline, on the same axes.

const CHART = { width: 260, height: 92, left: 40, right: 250, top: 6, bottom: 76 };

function roundedUp(value) {
  if (value <= 0) return 0;
  const power = 10 ** Math.floor(Math.log10(value));
  const multiples = power < 10 ? [1, 2, 3, 4, 6, 8, 10] : [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10];
  return power * multiples.find((multiple) => multiple * power >= value);
}

function tickText(value) {
  const size = Math.abs(value);
  const notation = size >= 1e15 ? "scientific" : size >= 1e5 ? "compact" : "standard";
  return value.toLocaleString("en", { notation, maximumSignificantDigits: 3 });
}

function latestText(value) {
  const digits = Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 };
  return value.toLocaleString("en", digits);
}

function curvePanel(setup, frame, baseline, index) {
  const { title, first_year: firstYear } = setup.curves[index];
  const series = {
    last: setup.last?.curves[index] ?? [],
    baseline: baseline?.curves[index] ?? [],
    equations: setup.equations?.[index] ?? [],
    own: frame?.curves[index] ?? [],
  };
  const every = Object.values(series).flat();
  const low = 0 - roundedUp(-Math.min(0, ...every));
  const high = roundedUp(Math.max(0, ...every)) || 1;
  const x = (year) => CHART.left + ((CHART.right - CHART.left) * year) / setup.years;
  const y = (value) => CHART.bottom - ((CHART.bottom - CHART.top) * (value - low)) / (high - low);

  const lines = {};
  for (const [name, values] of Object.entries(series)) {
    const points = values.map((value, year) => `${x(year).toFixed(1)},${y(value).toFixed(1)}`);
    if (points.length > firstYear) lines[name] = `M${points.slice(firstYear).join("L")}h0`;
  }
  const levels = low === 0 && Number.isInteger(high / 2) ? [0, high / 2, high] : [low, high];
  const years = setup.years % 2 ? [0, setup.years] : [0, setup.years / 2, setup.years];
  const height = CHART.bottom - CHART.top;
  const bands = (frame?.kinds ?? []).flatMap((kind, year) =>
    kind ? [{ x: x(year), y: CHART.top, width: x(1) - x(0), height, fill: kindColour(kind) }] : [],
  );
  return {
    index,
    title,
    lines,
    bands,
    isEmpty: every.every((value) => value === 0),
    latest: series.own.length > firstYear ? latestText(series.own.at(-1)) : "",
    box: `0 0 ${CHART.width} ${CHART.height}`,
    grid: levels.map((level) => `M${CHART.left},${y(level)}H${CHART.right}`).join(""),
    ticks: [
      ...levels.map((at) => ({ x: CHART.left - 4, y: y(at) + 3, anchor: "end", text: tickText(at) })),
      ...years.map((at) => ({ x: x(at), y: CHART.height - 3, anchor: "middle", text: at })),
    ],
  };
}
