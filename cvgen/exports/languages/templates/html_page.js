// The form, the results and the picture. All text goes in as text, never as markup.
const LEVELS = [0.1, 0.05, 0.025, 0.01];
const byId = (id) => document.getElementById(id);
const fieldOf = (control) => byId(`parameter-${control.name}`);

function add(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function spell(value) {
  return value === Infinity ? "inf" : value === null ? "none" : String(value);
}

// A number as a reader types it, or copies it from a paper. Anything else is NaN.
function readNumber(text) {
  const plain = text.trim().toLowerCase().replace(/[\u2212\u2013]/g, "-");
  if (/^(inf|infinity|\u221e)$/.test(plain)) return Infinity;
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/.test(plain) ? Number(plain) : NaN;
}

function readField(control) {
  const field = fieldOf(control);
  if (!control.typed) return control.values[field.selectedIndex];
  const listed = control.values.find((value) => spell(value) === field.value.trim());
  return listed === undefined ? readNumber(field.value) : listed;
}

// The page opens on a request that it serves, with as many defaults as there can be.
function firstRequest() {
  const requests = routesOf(OUTPUTS[0]).map(([wanted]) => {
    const request = {};
    for (const [name, values] of Object.entries(wanted.values)) {
      request[name] = values.includes(TABLE.defaults[name]) ? TABLE.defaults[name] : values[0];
    }
    for (const [name, [low, high]] of Object.entries(wanted.ranges)) {
      const usual = name === "nobs" ? 100 : TABLE.defaults[name];
      request[name] = typeof usual === "number" && low <= usual && usual <= high ? usual : low;
    }
    for (let n = 0; n < wanted.modulus && wanted.ranges.nobs && !follow(wanted, request); n++) {
      request.nobs++;
    }
    return request;
  });
  const score = (request) =>
    TABLE.parameters.filter((name) => request[name] === TABLE.defaults[name]).length +
    2 * Number.isFinite(request.nobs);
  return requests.reduce((best, request) => (score(request) > score(best) ? request : best));
}

function buildForm() {
  const request = firstRequest();
  for (const name of OUTPUTS) add(byId("output"), "option", { value: name }, name);
  for (const control of TABLE.controls) {
    const label = add(byId("options"), "label", {}, control.name);
    const names = { id: `parameter-${control.name}`, name: control.name };
    const field = add(label, control.typed ? "input" : "select", names);
    const words = control.values.map(spell);
    if (!control.typed) for (const word of words) add(field, "option", { value: word }, word);
    field.value = spell(request[control.name]);
    const typed = control.typed && [control.typed.map(spell).join(" to "), ...words].join(", or ");
    add(label, "small", {}, [control.doc, typed].filter(Boolean).join("; "));
  }
}

// What the table holds for a parameter, with the others as they are.
function covered(control, output, request) {
  const name = control.name;
  const found = routesOf(output).flatMap(([wanted]) => {
    const fits = (value) => follow(wanted, { ...request, [name]: value });
    if (wanted.values[name]) return wanted.values[name].filter(fits).map(spell);
    const [low, high] = wanted.ranges[name];
    const tried = Array.from({ length: wanted.modulus }, (_, i) => low + i);
    if (![...tried, (low + high) / 2].some(fits)) return [];
    const some = name === "nobs" && wanted.residues.length < wanted.modulus;
    const rule = ` with remainder ${wanted.residues.join(" or ")} on division by ${wanted.modulus}`;
    return [`${low} to ${high}${some ? rule : ""}`];
  });
  return [...new Set(found)];
}

function refusal(output, request) {
  const hints = TABLE.controls
    .map((control) => [control.name, covered(control, output, request)])
    .filter(([, values]) => values.length)
    .map(([name, values]) => `${name} (${values.join(", ")})`);
  const outputs = OUTPUTS.filter((o) => routesOf(o).some(([wanted]) => follow(wanted, request)));
  if (outputs.length) hints.push(`the output (${outputs.join(", ")})`);
  const advice = hints.length ? ` Change ${hints.join(" or ")}.` : "";
  return `These options are outside the range of this table.${advice}`;
}

function update() {
  const output = OUTPUTS[byId("output").selectedIndex];
  const request = Object.fromEntries(TABLE.controls.map((c) => [c.name, readField(c)]));
  for (const id of ["message", "pvalue", "note", "levels", "critical-values", "density"]) {
    byId(id).replaceChildren();
  }
  delete byId("pvalue").dataset.value;
  const served = routesOf(output).some(([wanted]) => follow(wanted, request));
  byId("results").hidden = byId("picture").hidden = !served;
  if (!served) {
    byId("message").textContent = refusal(output, request);
    return;
  }
  const law = findLaw(output, request);
  const x = readNumber(byId("statistic").value);
  byId("note").textContent = law.note;
  showPvalue(pvalue(x, output, request));
  add(byId("levels"), "th", { scope: "row" }, "Level");
  add(byId("critical-values"), "th", { scope: "row" }, `Reject ${law.sign > 0 ? "below" : "above"}`);
  for (const level of LEVELS) {
    const value = critical_value(level, output, request);
    add(byId("levels"), "th", { scope: "col" }, `${100 * level}%`);
    add(byId("critical-values"), "td", { "data-value": value, title: value }, value.toPrecision(4));
  }
  draw(law, critical_value(0.05, output, request), x);
}

function showPvalue(p) {
  const shown = byId("pvalue");
  if (Number.isNaN(p)) {
    shown.textContent = "\u2013";
    if (byId("statistic").value.trim()) {
      byId("message").textContent = "The statistic must be a number, such as -2.31.";
    }
    return;
  }
  shown.dataset.value = shown.title = p;
  const bound = Math.abs(p - 0.5) > 0.4999 - 1e-13;
  shown.textContent = (bound ? (p < 0.5 ? "< " : "> ") : "") + p.toFixed(4);
}

function draw({ knots, sign }, critical, observed) {
  const svg = byId("density");
  const [least, most] = [knots[0], knots[knots.length - 1]];
  const quantile = (p) => interpolate(Math.log(p / (1 - p)), LOGITS, knots);
  const cdf = (x) => 1 / (1 + Math.exp(-interpolate(x, knots, LOGITS)));
  // Simulation noise would show in the slope between neighbouring quantiles, so take a wider step.
  const step = (quantile(0.75) - quantile(0.25)) / 8;
  const density = (x) => {
    const half = Math.max(Math.min(step, (x - least) / 2, (most - x) / 2), step / 10);
    return (cdf(x + half) - cdf(x - half)) / (2 * half);
  };
  const [first, last] = [quantile(0.0005), quantile(0.9995)];
  const width = last - first;
  const near = observed > first - width && observed < last + width;
  const [low, high] = near ? [Math.min(first, observed), Math.max(last, observed)] : [first, last];
  const xs = Array.from({ length: 401 }, (_, i) => first + (width * i) / 400);
  const top = Math.max(...xs.map(density));
  const across = (x) => 30 + (740 * (x - low)) / (high - low);
  const trace = (some) => some.map((x) => `${across(x)},${240 - (210 * density(x)) / top}`).join(" ");

  const beyond = xs.filter((x) => sign * (critical - x) > 0);
  const tail = sign > 0 ? [...beyond, critical] : [critical, ...beyond];
  const feet = [tail[tail.length - 1], tail[0]].map((x) => `${across(x)},240`).join(" ");
  add(svg, "polygon", { class: "reject", points: `${trace(tail)} ${feet}` });
  add(svg, "polyline", { class: "curve", points: trace(xs) });
  add(svg, "line", { class: "axis", x1: 10, x2: 790, y1: 240, y2: 240 });
  const unit = 10 ** Math.floor(Math.log10((high - low) / 10));
  const tick = unit * [1, 2, 5, 10].find((times) => (high - low) / (unit * times) <= 10.001);
  for (let n = Math.ceil(low / tick); n * tick <= high; n++) {
    const at = across(n * tick);
    add(svg, "line", { class: "axis", x1: at, x2: at, y1: 240, y2: 245 });
    add(svg, "text", { x: at, y: 262 }, Number((n * tick).toPrecision(10)));
  }
  if (near) {
    const at = across(observed);
    add(svg, "line", { class: "observed", x1: at, x2: at, y1: 20, y2: 240 });
    add(svg, "text", { x: at, y: 14 }, Number(observed.toPrecision(4)));
  }
}

buildForm();
for (const kind of ["input", "change"]) byId("options").addEventListener(kind, update);
byId("options").addEventListener("submit", (event) => event.preventDefault());
update();
byId("self-test").textContent = self_test()
  ? `This browser reproduces the ${TABLE.checks.length} check values that cvgen computed.`
  : "Warning: this browser does not reproduce the check values that cvgen computed.";
