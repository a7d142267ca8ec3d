// The chart of what each budget buys.

const LOOKS = {
  general: { symbol: "circle", dash: "solid" },
  fixed: { symbol: "square-open", dash: "dash" },
  distance: { symbol: "diamond-open", dash: "dot" },
};

function drawFront(state, chosen) {
  const chart = byId("front");
  const end = state.range.end;
  const money = scaled(end, data.currency);
  const shown = (scheme) => scheme.points.filter((point) => point.from <= end);
  const byCo2 = data.objective === "co2";
  const tonnes = scaled(Math.max(...shown(data.schemes[0]).map((point) => point.co2_saved_tonnes)), "tonnes");
  const x = (point) => point.expenditure / money.size;
  const y = (point) => (byCo2 ? point.co2_saved_tonnes / tonnes.size : 100 * point.share);
  const narrow = chart.clientWidth < 480;

  // The chosen scheme comes last, so that it lies on top and takes the clicks.
  const schemes = [...data.schemes.filter((scheme) => scheme !== state.scheme), state.scheme];
  const traces = schemes.flatMap((scheme) => {
    const points = shown(scheme);
    const { symbol, dash } = LOOKS[scheme.key];
    const size = (points.length > 120 ? 3 : narrow ? 4.5 : 6) * (scheme.key === "general" ? 1 : 1.35);
    const line = { shape: data.budgets ? "linear" : "hv", dash, color: colour(scheme.key), width: scheme === state.scheme ? 2 : 1.3 };
    const tariffs = {
      name: scheme.name,
      legendrank: data.schemes.indexOf(scheme),
      mode: "lines+markers",
      x: points.map(x),
      y: points.map(y),
      line,
      marker: { symbol, size, line: { width: scheme.key === "general" ? 0 : 1.3 } },
      customdata: points.map((point) => [scheme.key, point.from]),
      hoverinfo: "text",
      text: points.map((point) => [
        `<b>${scheme.name}</b>`,
        `${percent(point.share)} by water`,
        `${figure(point.co2_saved_tonnes)} tonnes of CO₂ saved`,
        `${figure(point.expenditure)} ${plain(data.currency)}`,
      ].join("<br>")),
    };
    const last = points.at(-1);
    const onward = { x: [x(last), end / money.size], y: [y(last), y(last)], mode: "lines", line };
    return [{ ...onward, hoverinfo: "skip", showlegend: false, visible: !data.budgets }, tariffs];
  });
  const ring = { size: 17, symbol: "circle-open", color: "#d55e00", line: { width: 3 } };
  traces.push({ x: [x(chosen)], y: [y(chosen)], mode: "markers", marker: ring, hoverinfo: "skip", showlegend: false });

  const budget = Math.min(state.budget, end) / money.size;
  const axis = { fixedrange: true, gridcolor: "#edf0f3", zeroline: false, automargin: true };
  return Plotly.react(chart, traces, {
    ...chartLayout(chart),
    dragmode: false,
    margin: { l: 10, r: 12, t: 34, b: 10 },
    legend: {
      orientation: "h", x: narrow ? -0.2 : 0, y: 1.02, yanchor: "bottom", itemclick: false, itemdoubleclick: false,
      font: { size: narrow ? 10 : 12 },
    },
    xaxis: {
      ...axis,
      range: [-0.02 * end / money.size, 1.02 * end / money.size],
      tickformat: ",~r",
      title: { text: `Expenditure (${money.unit})`, standoff: 8 },
    },
    yaxis: {
      ...axis,
      ticksuffix: byCo2 ? "" : "%",
      title: { text: byCo2 ? `CO₂ saved (${tonnes.unit})` : "Share of TEU by water", standoff: 8 },
    },
    shapes: [{
      type: "line", x0: budget, x1: budget, yref: "paper", y0: 0, y1: 1,
      line: { color: "#d55e00", width: 1.5 },
    }],
    annotations: [{
      text: "Budget", x: budget, yref: "paper", showarrow: false, font: { color: "#b34e00" },
      ...(state.budget > end / 2 ? { y: 0, xanchor: "right" } : { y: 1, xanchor: "left", xshift: 2 }),
    }],
  }, chartConfig);
}
