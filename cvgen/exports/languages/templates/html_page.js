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

// What a reader typed that cannot be read. Its message says why.
class Unreadable extends Error {}

// A number as a reader types it, or copies it from a paper. A comma is a decimal comma, or parts
// the thousands of a `whole` number. Where it could be either, the reader is asked.
function readNumber(text, name, whole, example) {
  let plain = text.trim().toLowerCase().replace(/[\u2212\u2013]/g, "-");
  if (!plain) throw new Unreadable(`${name} is empty.`);
  if (/^[-+]?(inf|infinity|\u221e)$/.test(plain)) return plain[0] === "-" ? -Infinity : Infinity;
  if (/^[-+]?[1-9]\d{0,2}(,\d{3})$/.test(plain) && !whole) {
    const readings = `${plain.replace(",", ".")} or ${plain.replace(",", "")}`;
    throw new Unreadable(`${name} could be ${readings}. Type the one that you mean.`);
  }
  if (whole && /^[1-9]\d{0,2}(\.\d{3})+$/.test(plain)) plain = plain.replaceAll(".", "");
  if (/^[-+]?[1-9]\d{0,2}([,\s']\d{3})+(\.\d*)?$/.test(plain)) plain = plain.replace(/[,\s']/g, "");
  const parts = /^([-+]?(?:\d+\.?\d*|\.\d+))(?:e([-+]?\d+))?\s*(%?)$/.exec(plain.replace(",", "."));
  if (!parts) throw new Unreadable(`${name} must be a number, such as ${example}.`);
  // Moving the exponent keeps 35% equal to 0.35, which a division need not.
  const number = Number(`${parts[1]}e${Number(parts[2] ?? 0) - (parts[3] ? 2 : 0)}`);
  if (whole && !Number.isInteger(number)) throw new Unreadable(`${name} must be a whole number.`);
  return number;
}

function readField(control) {
  const field = fieldOf(control);
  if (!control.typed) return control.values[field.selectedIndex];
  const typed = field.value.trim().toLowerCase();
  const listed = control.values.find((value) => spell(value).toLowerCase() === typed);
  if (listed !== undefined) return listed;
  const example = [control.typed[0], ...control.values].map(spell).join(", or ");
  return readNumber(field.value, control.name, control.whole, example);
}

// What `read` returns. If the field cannot be read, it is marked and `problems` gets the reason.
function attempt(field, read, problems) {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    field.setAttribute("aria-invalid", true);
    problems.push(error.message);
    return NaN;
  }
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
    const none = control.values.includes(null) && !/\bnone\b/i.test(control.doc);
    const hints = [control.doc, none && "none leaves it to the test", typed];
    add(label, "small", {}, hints.filter(Boolean).join("; "));
  }
}

// The values of a parameter that a case holds, in words.
function valuesOf(wanted, name) {
  if (wanted.values[name]) return wanted.values[name].map(spell);
  const some = name === "nobs" && wanted.residues.length < wanted.modulus;
  const rule = ` with remainder ${wanted.residues.join(" or ")} on division by ${wanted.modulus}`;
  return [wanted.ranges[name].join(" to ") + (some ? rule : "")];
}

// What the table holds for one of the parameters that are `free` to change.
function covered(name, free, output, request) {
  const found = routesOf(output)
    .filter(([wanted]) => misfits(wanted, request).every((other) => free.includes(other)))
    .flatMap(([wanted]) => valuesOf(wanted, name));
  return [...new Set(found)];
}

// The parameters of a request that keep it from being of this case.
function misfits(wanted, request) {
  return TABLE.parameters.filter((name) => {
    if (wanted.values[name]) return !wanted.values[name].includes(request[name]);
    const alone = { ...wanted, values: {}, ranges: { [name]: wanted.ranges[name] } };
    return !follow(alone, request);
  });
}

// The fewest parameters that must change for the table to serve a request, or undefined if none
// will do. The parameter `kept` stays. A reader can seldom change the sample size, so it comes last.
function fewestChanges(output, request, kept) {
  const cost = (names) => names.length + (names.includes("nobs") ? 1.5 : 0);
  return routesOf(output)
    .map(([wanted]) => misfits(wanted, request))
    .filter((names) => !names.includes(kept))
    .sort((a, b) => cost(a) - cost(b))[0];
}

// Each entry of a menu that the table lacks with the other options says what else must change.
function annotateMenus(output, request) {
  for (const control of TABLE.controls.filter((each) => !each.typed)) {
    control.values.forEach((value, i) => {
      const names = fewestChanges(output, { ...request, [control.name]: value }, control.name);
      let remark = names ? "" : ` (not for ${output})`;
      if (names?.length) remark = ` (with other ${names.join(", ")})`;
      // A closed menu shows its chosen entry, of which the message speaks.
      const chosen = i === fieldOf(control).selectedIndex;
      fieldOf(control).options[i].textContent = spell(value) + (chosen ? "" : remark);
    });
  }
}

// Why the table lacks a request, and the parameters at fault.
function refusal(output, request) {
  const hint = (name, values) => `${name} (${values.join(", ")})`;
  const single = TABLE.parameters
    .map((name) => [name, covered(name, [name], output, request)])
    .filter(([, values]) => values.length);
  const hints = single.map(([name, values]) => hint(name, values));
  const outputs = OUTPUTS.filter((o) => routesOf(o).some(([wanted]) => follow(wanted, request)));
  if (outputs.length) hints.push(hint("the output", outputs));
  const names = fewestChanges(output, request);
  if (names.length > 1) {
    const together = names.map((name) => hint(name, covered(name, names, output, request)));
    hints.push(`${names.length === 2 ? "both" : "all of"} ${together.join(" and ")}`);
  }
  const message = `These options are outside the range of this table. Change ${hints.join(" or ")}.`;
  return { message, names };
}

function update() {
  const output = OUTPUTS[byId("output").selectedIndex];
  for (const id of ["pvalue", "note", "critical-values", "density"]) byId(id).replaceChildren();
  delete byId("pvalue").dataset.value;
  for (const field of byId("options").elements) field.removeAttribute("aria-invalid");
  byId("meaning").textContent = TABLE.meanings[output];

  const problems = [];
  const request = Object.fromEntries(
    TABLE.controls.map((c) => [c.name, attempt(fieldOf(c), () => readField(c), problems)]),
  );
  const served = routesOf(output).some(([wanted]) => follow(wanted, request));
  if (!problems.length) annotateMenus(output, request);
  if (!problems.length && !served) {
    const { message, names } = refusal(output, request);
    problems.push(message);
    for (const name of names) fieldOf({ name }).setAttribute("aria-invalid", true);
  }
  const field = byId("statistic");
  const read = () => readNumber(field.value, "The statistic", false, "-2.31");
  const x = field.value.trim() ? attempt(field, read, problems) : NaN;
  byId("message").textContent = problems.join(" ");
  byId("results").hidden = byId("picture").hidden = !served;
  if (served) showResults(output, request, x);
}

function showResults(output, request, x) {
  const law = findLaw(output, request);
  byId("note").textContent = law.note;
  showPvalue(pvalue(x, output, request));
  byId("side").textContent = `Reject at or ${law.sign > 0 ? "below" : "above"}`;
  for (const level of LEVELS) {
    const value = critical_value(level, output, request);
    const row = add(byId("critical-values"), "tr");
    add(row, "th", { scope: "row" }, `${100 * level}%`);
    add(row, "td", { "data-value": value, title: value }, value.toPrecision(4));
  }
  draw(law, critical_value(0.05, output, request), x);
}

function showPvalue(p) {
  const shown = byId("pvalue");
  if (Number.isNaN(p)) {
    shown.textContent = "\u2013";
    return;
  }
  shown.dataset.value = shown.title = p;
  const bound = Math.abs(p - 0.5) > 0.4999 - 1e-13;
  shown.textContent = (bound ? (p < 0.5 ? "< " : "> ") : "") + p.toFixed(4);
}

function draw({ knots, sign }, critical, observed) {
  // The picture is drawn at its size on the screen, so that its text and its lines never shrink.
  const svg = byId("density");
  const pixels = svg.getBoundingClientRect().width;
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
  const across = (x) => 24 + ((pixels - 48) * (x - low)) / (high - low);
  const trace = (some) => some.map((x) => `${across(x)},${240 - (210 * density(x)) / top}`).join(" ");

  const beyond = xs.filter((x) => sign * (critical - x) > 0);
  const tail = sign > 0 ? [...beyond, critical] : [critical, ...beyond];
  const feet = [tail[tail.length - 1], tail[0]].map((x) => `${across(x)},240`).join(" ");
  add(svg, "polygon", { class: "reject", points: `${trace(tail)} ${feet}` });
  add(svg, "polyline", { class: "curve", points: trace(xs) });
  add(svg, "line", { class: "axis", x1: 0, x2: pixels, y1: 240, y2: 240 });
  const ticks = Math.min(10, Math.max(2, pixels / 55));
  const unit = 10 ** Math.floor(Math.log10((high - low) / ticks));
  const tick = unit * [1, 2, 5, 10].find((times) => (high - low) / (unit * times) <= ticks + 0.001);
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
addEventListener("resize", update);
// After Back, a browser puts the reader's entries into the fields again and sends no event for it.
// Some do so before the page is shown, and some just after.
addEventListener("pageshow", () => {
  update();
  setTimeout(update);
});
update();
byId("self-test").textContent = self_test()
  ? `This browser reproduces the ${TABLE.checks.length} check values that cvgen computed.`
  : "Warning: this browser does not reproduce the check values that cvgen computed.";
