// Draw series of [day, value] as SVG. Only numbers and dates are written into its markup.

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const DAY = 86400000;

function number(value, digits = 3) {
  const size = Math.abs(value);
  if (!Number.isFinite(value)) return "undefined";
  let text = String(Number(size.toPrecision(digits)));
  if (size >= 1e12) text = size.toExponential(1).replace("+", "");
  else if (size >= 10 ** (digits - 1)) text = size.toFixed(0).replace(/\B(?=(\d{3})+$)/g, ",");
  return (value < 0 ? "−" : "") + text;
}

function dayName(start, day, withYear) {
  if (!start) return `day ${Math.round(day)}`;
  const date = new Date(Date.parse(start) + Math.round(day) * DAY);
  const year = withYear ? ` ${date.getUTCFullYear()}` : "";
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}${year}`;
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((m) => m * power >= least * (1 - 1e-9));
}

// Evenly spaced days with their labels. As in plot.py, one would fall on 23 January 2020.
function dayTicks({ start, days }, room) {
  const gap = days / room,
    ticks = [];
  const step = start
    ? ([1, 2, 3, 4, 7, 14, 21, 28, 42].find((n) => n >= gap) ?? 28 * Math.ceil(gap / 28))
    : Math.max(1, roundStep(gap));
  const offset = start ? (Date.parse("2020-01-23") - Date.parse(start)) / DAY : 0;
  for (let day = ((offset % step) + step) % step; day <= days; day += step) {
    ticks.push([day, start || !day ? dayName(start, day, days > 365) : day]);
  }
  return ticks;
}

// The value axis. It holds all that is `fixed`, so it stays still while a curve moves within it.
function valueAxis(fixed, moving, log, cap) {
  const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
  const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
  const all = [...fixed, ...moving],
    ticks = [];
  if (log) {
    const top = Math.min(most(all) > 0 ? most(all) : 1, 1e300);
    const bottom = Math.max(Math.min(top, least(all.filter((v) => v > 0))), Math.min(1, top / 100));
    const low = Math.floor(Math.log10(bottom)),
      high = Math.max(low + 0.5, Math.ceil(2 * Math.log10(top) + 0.1) / 2);
    for (let power = low; power <= high; power += Math.ceil((high - low) / 6))
      ticks.push(10 ** power);
    return {
      ticks,
      top: 10 ** high,
      share: (v) => (v > 0 ? (Math.log10(v) - low) / (high - low) : -1),
    };
  }
  const top = Math.min(cap, Math.max(1.1 * most(fixed), most(moving), 1e-6));
  const bottom = Math.max(-cap, Math.min(0, least(all)));
  const step = roundStep((top - bottom) / 6);
  const low = Math.floor(bottom / step + 0.01),
    high = Math.max(low + 1, Math.ceil((2 * top) / step) / 2);
  for (let i = low; i <= high; i++) ticks.push(i * step);
  return { ticks, top: high * step, share: (v) => (v / step - low) / (high - low) };
}

// Fill `svg`, and return the maps from days and values to pixels and back.
function drawChart(svg, spec, series, marks, axis) {
  const width = svg.parentElement.clientWidth || 640;
  const height = Math.round(Math.min(330, Math.max(220, width * 0.48)));
  const labels = axis.ticks.map((tick) => number(tick));
  const left = 12 + 7 * Math.max(5, ...labels.map((label) => label.length));
  const right = width - 8,
    top = 12,
    bottom = height - 24;
  const x = (day) => left + 5 + ((right - left - 5) * day) / spec.days;
  const y = (value) => bottom - (bottom - top) * Math.max(-20, Math.min(20, axis.share(value)));
  const at = ([day, value]) => `${x(day).toFixed(1)} ${y(value).toFixed(1)}`;
  const inside = ([, value]) => y(value) <= bottom + 1;
  const r = (right - left) / spec.days < 6 ? 2 : 3;
  const dot = (point) =>
    `M${at(point)}m-${r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0-${2 * r} 0`;
  const parts = axis.ticks.map(
    (tick, i) =>
      `<path class="ex-grid" d="M${left} ${y(tick)}H${right}"/>` +
      `<text x="${left - 6}" y="${y(tick) + 4}" text-anchor="end">${labels[i]}</text>`,
  );
  for (const [day, label] of dayTicks(spec, (right - left) / (spec.days > 365 ? 90 : 62))) {
    const middle = Math.min(x(day), width - 3.6 * String(label).length);
    parts.push(
      `<path class="ex-axis" d="M${x(day)} ${bottom}v4"/>` +
        `<text x="${middle}" y="${bottom + 18}" text-anchor="middle">${label}</text>`,
    );
  }
  parts.push(`<path class="ex-axis" d="M${left} ${bottom}H${right}"/>`);
  for (const day of marks) parts.push(`<path class="ex-mark" d="M${x(day)} ${top}V${bottom}"/>`);
  // An inner <svg> clips the curves at the axis.
  parts.push(`<svg width="${width}" height="${bottom + 4}">`);
  for (const role of ["baseline", "later", "yours", "published", "observed"]) {
    const points = series[role] ?? [];
    const dotted = role === "observed" || role === "later" || points.length === 1;
    const path = dotted ? points.filter(inside).map(dot).join("") : `M${points.map(at).join("L")}`;
    if (points.length) parts.push(`<path class="ex-${role}" d="${path}"/>`);
  }
  parts.push(`</svg><g class="ex-cursor"></g>`);
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.innerHTML = parts.join("");
  return {
    dayAt: (pixel) => Math.round(((pixel - left - 5) / (right - left - 5)) * spec.days),
    point(day, values) {
      const rings = Object.entries(values).filter(([, value]) => inside([day, value]));
      svg.lastChild.innerHTML =
        `<path class="ex-axis" d="M${x(day)} ${top}V${bottom}"/>` +
        rings
          .map(([role, v]) => `<circle class="ex-${role}" cx="${x(day)}" cy="${y(v)}" r="4.5"/>`)
          .join("");
    },
  };
}
