// The report's data, and numbers and names as text. Names reach the page only as text nodes or through `plain`.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const style = getComputedStyle(document.body);
const colour = (name) => style.getPropertyValue(`--${name}`).trim();

// Plotly reads its labels as HTML.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

// As in the terminal: thousands separators, and cents where they matter.
function figure(value) {
  const digits = Math.abs(value) >= 1e5 || Math.abs(value - Math.round(value)) < 0.005 ? 0 : 2;
  const shown = Math.abs(value) < 0.005 ? 0 : value;
  return shown.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

const percent = (fraction, digits = 2) => `${(100 * fraction).toFixed(digits)}%`;
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

// The unit in which an axis up to `largest` has short ticks.
function scaled(largest, unit) {
  const steps = [[1e12, "trillion"], [1e9, "billion"], [1e6, "million"], [1e3, "thousand"], [1, ""]];
  const [size, word] = steps.find(([size]) => largest >= 3 * size) ?? steps.at(-1);
  return { size, unit: plain(`${word} ${unit}`.trim() || "money") };
}

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// A rate to read, not to post: four significant digits, and at least the cents.
const about = (rate) =>
  rate.toLocaleString("en-US", rate >= 100 ? { maximumFractionDigits: 2 } : { maximumSignificantDigits: 4 });

// Plotly's settings that both charts share.
const chartConfig = { displayModeBar: false, doubleClick: false, showTips: false, scrollZoom: false, typesetMath: false };
const chartLayout = (chart) => ({
  width: chart.clientWidth,
  height: chart.clientHeight,
  font: { family: style.fontFamily, size: 12, color: colour("soft") },
  hovermode: "closest",
  hoverlabel: { bgcolor: "#fff", bordercolor: colour("never"), align: "left", font: { color: colour("ink") } },
});
