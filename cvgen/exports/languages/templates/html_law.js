// critical_value(level, output, parameters) and pvalue(x, output, parameters) serve scripts too.
const OUTPUTS = [...new Set(TABLE.routes.outputs)];
const LOGITS = TABLE.probabilities.map((p) => Math.log(p / (1 - p)));

// The value beyond which the test rejects with probability `level`, from 0.0001 to 0.9999.
function critical_value(level, output, parameters) {
  if (!(Math.abs(level - 0.5) <= 0.4999 + 1e-14)) {
    throw new RangeError("level must be from 0.0001 to 0.9999.");
  }
  const law = findLaw(output, parameters);
  return interpolate(law.sign * Math.log(level / (1 - level)), LOGITS, law.knots);
}

// The p-value of x. Beyond the last quantile it is a bound: 0.0001 or 0.9999.
function pvalue(x, output, parameters) {
  const law = findLaw(output, parameters);
  return 1 / (1 + Math.exp(-law.sign * interpolate(x, law.knots, LOGITS)));
}

// Whether this page gives the values in TABLE.checks, which cvgen computed, to 1e-8.
function self_test() {
  const close = (found, wanted) => Math.abs(found - wanted) <= 1e-8 * Math.max(1, Math.abs(wanted));
  return TABLE.checks.every(
    (c) =>
      close(critical_value(c.level, c.output, c.parameters), c.critical_value) &&
      close(pvalue(c.x, c.output, c.parameters), c.pvalue),
  );
}

function findLaw(output, given) {
  const request = { ...TABLE.defaults, ...given };
  const unknown = Object.keys(request).find((name) => !TABLE.parameters.includes(name));
  if (unknown !== undefined) throw new RangeError(`Unknown parameter ${unknown}.`);
  for (const [wanted, surface] of routesOf(output ?? (OUTPUTS.length === 1 ? OUTPUTS[0] : null))) {
    const point = follow(wanted, request);
    if (point) return { ...quantiles(surface, point), note: wanted.note };
  }
  throw new RangeError("This request is outside the range of this table.");
}

// The case and the surface of each route of an output, in the order in which they are tried.
function routesOf(output) {
  const { outputs, cases, surfaces } = TABLE.routes;
  return outputs.flatMap((name, i) =>
    name === output ? [[TABLE.cases[cases[i]], TABLE.surfaces[surfaces[i]]]] : [],
  );
}

// Where to evaluate a surface, or null if the request is not of this case.
function follow(wanted, request) {
  const point = { ...request };
  for (const [name, values] of Object.entries(wanted.values)) {
    if (!values.includes(point[name])) return null;
  }
  // Sample sizes come first, as fractions are rounded to them.
  for (const [name, [low, high]] of Object.entries(wanted.ranges)) {
    if (!Number.isFinite(point[name])) return null;
    if (wanted.rounded.includes(name)) point[name] = nearest(point[name] * point.nobs) / point.nobs;
    if (point[name] < low || point[name] > high) return null;
  }
  if (wanted.ranges.nobs && !wanted.residues.includes(point.nobs % wanted.modulus)) return null;
  return { ...point, ...wanted.at };
}

// Halves go to the even neighbour.
function nearest(x) {
  return Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
}

function quantiles(surface, point) {
  const form = TABLE.forms[surface.form];
  // A coefficient is stored as a whole number of steps from the one before.
  let exponent = 0;
  const errors = surface.errors.split(" ").map((n) => 2 ** ((exponent += +n) / {{ steps_per_doubling }}));
  let q = errors.map(() => 0);
  form.terms.forEach((term, t) => {
    const factors = Object.keys(term).map((name) => variableAt(form.variables[name], point));
    if (factors.includes(Infinity)) return; // in the limit, terms in nobs vanish
    const x = Object.values(term).reduce((product, power, i) => product * factors[i] ** power, 1);
    let coefficient = 0;
    surface.coefficients[t].split(" ").forEach((count, i) => {
      coefficient += count * (errors[i] * surface.scales[t]);
      q[i] += x * coefficient;
    });
  });
  if (surface.nonnegative) q = q.map((value) => Math.max(value, 0));
  // Sorting and a tiny slope make the quantiles strictly increasing.
  const lower = surface.tail === "lower";
  const gap = TABLE.gap * (Math.max(...q.map(Math.abs)) || 1);
  const first = lower ? 1 - q.length : 0;
  const knots = q.sort((a, b) => a - b).map((value, i) => value + gap * (first + i));
  return { knots, sign: lower ? 1 : -1 };
}

function variableAt(variable, point) {
  const given = point[variable.parameter ?? "nobs"];
  if (given === Infinity) return Infinity;
  if (variable.starts) return variable.values[variable.starts.filter((n) => n <= given).length - 1];
  if (variable.values) return variable.values[given % variable.values.length];
  return variable.scale * given + variable.shift;
}

function interpolate(x, xs, ys) {
  let i = 1;
  while (i < xs.length - 1 && xs[i] <= x) i++;
  const share = Math.min(Math.max((x - xs[i - 1]) / (xs[i] - xs[i - 1]), 0), 1);
  return ys[i - 1] + share * (ys[i] - ys[i - 1]);
}
