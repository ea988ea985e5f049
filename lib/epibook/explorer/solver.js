// Solve a model whose formulas page.py has printed. This follows _kernels.py step for step.

class Unsolvable extends Error {}

const RTOL = 1e-8;
// Dormand-Prince 5(4): nodes, stages, error weights and the interpolant's last coefficient.
const NODES = [0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1];
const STAGES = [
  [],
  [1 / 5],
  [3 / 40, 9 / 40],
  [44 / 45, -56 / 15, 32 / 9],
  [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
  [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
  [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
];
const ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];
const DENSE = [
  -12715105075 / 11282082432,
  0,
  87487479700 / 32700410799,
  -10690763975 / 1880347072,
  701980252875 / 199316789632,
  -1453857185 / 822651844,
  69997945 / 29380423,
];

// Each setting is a number or {day: number}. Returns the days of change, and the values on any day.
function timetable(settings) {
  const tables = settings.map((setting) =>
    Object.entries(typeof setting === "number" ? { 0: setting } : setting)
      .map(([day, value]) => [Number(day), value])
      .sort((a, b) => a[0] - b[0]),
  );
  const days = [...new Set(tables.flat().map(([day]) => day))].sort((a, b) => a - b);
  const on = (t) => tables.map((rows) => (rows.findLast(([day]) => day <= t) ?? rows[0])[1]);
  return { days, on };
}

// Throw if a state is not finite, or if a state or rate is further below zero than `slack`.
function inspect(model, y, rates, slack, t) {
  const when = `by day ${Math.ceil(t)}`;
  const floor = model.check ? -slack : -Infinity;
  model.states.forEach((state, i) => {
    if (!Number.isFinite(y[i])) {
      throw new Unsolvable(
        `${state} is not finite ${when}: a formula divides by zero, or it overflows.`,
      );
    }
    if (y[i] < floor) {
      throw new Unsolvable(
        t <= 0
          ? `${state} would start below zero: there are more cases than people.`
          : `${state} falls below zero ${when}: more people leave it than it holds.`,
      );
    }
  });
  rates.forEach((rate, i) => {
    if (rate < floor) throw new Unsolvable(`The rate of ${model.flows[i]} is negative ${when}.`);
  });
}

function integrate(model, table, days) {
  const size = model.states.length,
    k = [],
    rows = [];
  let p = table.on(0),
    y = model.initial(0, [], p, 0),
    phase = 0;
  let t = 0,
    h = 0.01,
    busiest = 0,
    budget = 20000 + 30 * days;
  const record = (state) => rows.push([...state, ...model.confirmed(rows.length, state, p, phase)]);
  const blend = (weights, i) => {
    let sum = 0;
    for (let s = 0; s < weights.length; s++) sum += weights[s] * k[s][i];
    return h * sum;
  };
  const stages = () => {
    let next;
    for (let s = 1; s < 7; s++) {
      next = new Array(size);
      for (let i = 0; i < size; i++) next[i] = y[i] + blend(STAGES[s], i);
      k[s] = model.rhs(t + h * NODES[s], next, p, phase);
    }
    return next;
  };
  inspect(model, y, [], 1e-9, 0);
  record(y);
  const switches = [...table.days, ...model.switchDays(0, y, p, 0)];
  while (t < days) {
    const end = Math.min(days, ...switches.filter((day) => day > t));
    p = table.on(t);
    phase = (t + end) / 2;
    k[0] = model.rhs(t, y, p, phase);
    inspect(model, k[0], [], Infinity, t);
    while (t < end) {
      if (budget-- < 0 || t + h === t) {
        throw new Unsolvable(`The model changes too fast to follow by day ${Math.ceil(t)}.`);
      }
      const wanted = (h = Math.min(h, model.maxStep)),
        last = t + 1.01 * h >= end;
      if (last) h = end - t;
      const next = stages();
      let error = 0;
      for (let i = 0; i < size; i++) {
        error += (blend(ERROR, i) / (1e-4 + Math.max(Math.abs(y[i]), Math.abs(next[i])))) ** 2;
      }
      error /= size * RTOL * RTOL;
      if (!(error <= 1)) {
        h *= Number.isFinite(error) ? Math.max(0.2, 0.9 * error ** -0.1) : 0.2;
        continue;
      }
      const reached = last ? end : t + h,
        rates = k[6].slice(size);
      busiest = Math.max(busiest, ...rates);
      inspect(model, next, rates, 1e-6 + 10 * RTOL * busiest, reached);
      while (rows.length <= reached) {
        const u = (rows.length - t) / h;
        record(
          y.map((old, i) => {
            const rise = next[i] - old,
              bend = h * k[0][i] - rise;
            const inner = bend + u * (rise - h * k[6][i] - bend + (1 - u) * blend(DENSE, i));
            const value = old + u * (rise + (1 - u) * inner);
            return model.check ? Math.max(value, 0) : value;
          }),
        );
      }
      [y, k[0], t] = [next, k[6], reached];
      h = last ? wanted : h * Math.min(10, 0.9 * (error + 1e-30) ** -0.1);
    }
  }
  return rows;
}

function iterate(model, table, days) {
  const delays = table.days.flatMap((day) => model.delays(day, [], table.on(day)));
  if (!delays.every((delay) => Number.isInteger(delay) && delay >= 0 && delay <= 36525)) {
    throw new Unsolvable("A delay must be a whole number of days from 0 to 36,525.");
  }
  const history = [],
    rows = [];
  let p = table.on(0),
    z = [];
  for (let day = -Math.max(0, ...delays); day <= days; day++) {
    const y = day <= 0 ? model.initial(day, [], p) : model.rhs(day - 1, history.at(-1), p, 0, z);
    history.push(y);
    inspect(model, y, [], 1e-6, day);
    if (day < 0) continue;
    p = table.on(day);
    z = model.delays(day, [], p).map((back, i) => history.at(-1 - back)[model.delayed[i]]);
    rows.push([...y, ...model.confirmed(day, y, p, 0, z)]);
  }
  return rows;
}

// Each of the explorer's formulas, day by day. If `first` is a number, `confirmed` starts there.
function solve(model, settings, days, first) {
  const table = timetable(settings),
    size = model.states.length;
  const rows = (model.discrete ? iterate : integrate)(model, table, days);
  const shift = first === undefined ? 0 : first - rows[0][size];
  const found = rows.map((row, day) => {
    row[size] += shift;
    return model.formulas(day, row, table.on(day));
  });
  if (!found.every((row) => Number.isFinite(row[0]))) {
    throw new Unsolvable("The curve is not finite at these values.");
  }
  return found[0].map((_, i) => found.map((row) => row[i]));
}
