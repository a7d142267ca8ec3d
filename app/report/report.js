// The controls, and the figures and tables that follow them.

const MOST_PORT_ROWS = 12;
const start = { scheme: data.schemes[0], budget: data.budget, range: data.ranges[0] };
const state = { ...start };

// A budget that is met exactly is met, whatever the rounding.
const bestAt = (scheme, budget) => scheme.points.findLast((point) => point.from <= budget * (1 + 1e-12));
const schemeNamed = (key) => data.schemes.find((scheme) => scheme.key === key);
const show = (id, ...parts) => byId(id).replaceChildren(...parts);
const row = (className, ...cells) => element("tr", className, ...cells.map((cell) => element("td", "", ...[cell].flat())));
const fill = (id, rows) => byId(id).tBodies[0].replaceChildren(...rows.flat());

function bar(parts, full) {
  const pieces = Object.entries(parts).filter(([, amount]) => amount > 0).map(([kind, amount]) => {
    const piece = element("i", kind);
    piece.style.width = `${100 * amount / full}%`;
    return piece;
  });
  return element("div", "bar", ...pieces);
}

function withBar(cells, parts, full) {
  const under = row("under", bar(parts, full));
  under.cells[0].colSpan = cells.length;
  under.ariaHidden = true;
  return [row("", ...cells), under];
}

function showControls() {
  const { end, step } = state.range;
  const slider = byId("slider");
  if (data.budgets) {
    const last = data.budgets.findLastIndex((budget) => budget <= end);
    Object.assign(slider, { max: last, step: 1, value: data.budgets.indexOf(state.budget) });
  } else {
    Object.assign(slider, { max: end, step, value: state.budget });
  }
  const text = state.budget.toLocaleString("en-US", { maximumFractionDigits: 2 });
  slider.setAttribute("aria-valuetext", `${text} ${data.currency}`);
  byId("budget").value = text;
  byId("budget").style.width = `${figure(data.ranges.at(-1).end).length + 3}ch`;
  byId("budget-fault").hidden = true;
  for (const radio of byId("scheme").elements) radio.checked = radio.value === state.scheme.key;
  if (byId("far")) byId("far").checked = state.range !== data.ranges[0];
}

function showFigures(point) {
  byId("status").classList.toggle("proven", point.proven);
  show("status", point.proven ? "Proven optimal" : "Not proven optimal");
  show("share", percent(point.share));
  show("volume", figure(point.volume));
  show("shifted", figure(point.shifted));
  show("expenditure", figure(point.expenditure));
  const left = state.budget - point.expenditure;
  show("unspent", left >= 1 ? `${data.currency && ", "}${figure(left)} left over` : "");
  show("co2-saved", figure(point.co2_saved_tonnes));
  show("co2", figure(point.co2_tonnes));
  for (const [name, rate] of Object.entries(point.rates)) {
    show(name, rate);
    show(`about-${name}`, about(Number(rate)));
  }
  fill("three", data.schemes.map((scheme) => {
    const best = bestAt(scheme, state.budget);
    const result = data.objective === "co2" ? figure(best.co2_saved_tonnes) : percent(best.share);
    const name = [element("i", `dot ${scheme.key}`), scheme.name];
    return row(scheme === state.scheme ? "chosen" : "", name, result, figure(best.expenditure));
  }));
}

function showPorts(point) {
  const ports = data.ports
    .map((name, j) => ({ name, now: point.ports[j], before: data.before.ports[j] }))
    .filter(({ now, before }) => now || before)
    .sort((a, b) => b.now - a.now);
  const idle = data.ports.filter((_, j) => !point.ports[j] && !data.before.ports[j]);
  if (ports.length > MOST_PORT_ROWS) {
    const rest = ports.splice(MOST_PORT_ROWS - 1);
    const total = (key) => rest.reduce((sum, port) => sum + port[key], 0);
    ports.push({ name: counted(rest.length, "other port"), now: total("now"), before: total("before") });
  }
  const full = Math.max(...ports.flatMap(({ now, before }) => [now, before]));
  const teu = (amount) => figure(full > 1000 ? Math.round(amount) : amount);
  fill("ports", ports.map(({ name, now, before }) => {
    const parts = { always: Math.min(now, before), new: now - before, lost: before - now };
    const sign = now > before ? "+" : now < before ? "−" : "";
    return withBar([name, teu(now), sign + teu(Math.abs(now - before))], parts, full);
  }));
  const where = idle.length > MOST_PORT_ROWS ? counted(idle.length, "port") : idle.join(", ");
  show("idle-ports", idle.length ? `No freight, with or without the subsidy: ${where}.` : "");
}

function showMoney(point) {
  const { expenditure, deadweight, recipients } = point;
  byId("paid").hidden = !expenditure;
  byId("nothing-paid").hidden = Boolean(expenditure);
  const cost = (bought) => (bought > 0 ? figure(expenditure / bought) : "–");
  show("split", bar({ always: deadweight, new: expenditure - deadweight }, expenditure));
  show("deadweight", figure(deadweight));
  show("deadweight-part", percent(deadweight / expenditure || 0, 1));
  show("useful", figure(expenditure - deadweight));
  show("per-teu", cost(point.shifted));
  show("per-tonne", cost(point.co2_saved_tonnes));
  const most = Math.ceil(recipients / 10);
  show("concentration", recipients < 2 ? "" : `Of the ${figure(recipients)} shippers who are paid, the `
    + `${most > 1 ? `top ${figure(most)} get` : "top one gets"} ${percent(point.paidToTenth / expenditure, 0)} of the money.`);

  const listed = [...point.largest];
  const rest = (total, column) => listed.reduce((left, entry) => left - entry[column], total);
  if (recipients > listed.length) {
    listed.push([counted(recipients - listed.length, "other shipper"), rest(expenditure, 1), rest(deadweight, 2)]);
  }
  const full = listed[0]?.[1];
  fill("recipients", listed.map(([name, paid, anyway]) =>
    withBar([name, figure(paid), percent(paid / expenditure, 1)], paid > full ? {} : { always: anyway, new: paid - anyway }, full)));
}

// Figures follow at once. The charts take longer, so they are drawn at most once a frame.
let frameAsked = 0;
function drawCharts() {
  const point = bestAt(state.scheme, state.budget);
  return Promise.all([drawFront(state, point), data.map && drawMap(point)]);
}
function redraw() {
  cancelAnimationFrame(frameAsked);
  frameAsked = requestAnimationFrame(drawCharts);
}

function update(changes) {
  Object.assign(state, changes);
  const point = bestAt(state.scheme, state.budget);
  showControls();
  showFigures(point);
  showPorts(point);
  showMoney(point);
  redraw();
}

function readBudget() {
  const text = byId("budget").value.trim();
  // A comma counts only between thousands, so that 1,5 is never taken for 15.
  const budget = /^(\d+|\d{1,3}([, ]\d{3})+)(\.\d*)?(e\d+)?$/i.test(text) ? Number(text.replace(/[, ]/g, "")) : NaN;
  if (!Number.isFinite(budget)) byId("budget-fault").hidden = false;
  else update({ budget, range: budget > state.range.end ? data.ranges.at(-1) : state.range });
}

byId("controls").addEventListener("submit", (event) => event.preventDefault());
byId("budget").addEventListener("change", readBudget);
byId("slider").addEventListener("input", ({ target }) =>
  update({ budget: data.budgets ? data.budgets[target.value] : Number(target.value) }));
byId("scheme").addEventListener("change", ({ target }) => update({ scheme: schemeNamed(target.value) }));
byId("reset").addEventListener("click", () => update(start));
byId("far")?.addEventListener("change", ({ target }) => {
  const range = data.ranges[Number(target.checked)];
  update({ range, budget: Math.min(state.budget, range.end) });
});
addEventListener("resize", redraw);

update(start);
drawCharts().then(() => {
  byId("front").on("plotly_click", ({ points }) => {
    const [key, from] = points[0].customdata;
    const scheme = schemeNamed(key);
    const tidy = [1, 100].map((parts) => Math.ceil(from * parts * (1 - 1e-13)) / parts);
    const same = tidy.find((budget) => bestAt(scheme, budget) === bestAt(scheme, from));
    update({ scheme, budget: data.budgets ? from : same ?? from });
  });
  if (data.map) listenToMap(redraw);
  document.body.classList.add("ready");
});
