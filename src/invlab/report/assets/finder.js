// The scenario finder. report/finder.py describes its data. All of it reaches the page as text nodes.
const ROWS_AT_ONCE = 15;
const MOST_CHOICES = 100; // a column with more values gets a text box in place of a menu
const USUAL_DIGITS = 7;
const ALL_DIGITS = 17;
const LONGEST_UNWRAPPED = 40; // characters
const ROUND_DIGITS = 4; // a number that only seems to have this few digits is shown in full
const finders = new WeakMap();

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function show(value, digits = USUAL_DIGITS) {
  if (value === null || value === "") return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "string") return value;
  const rounded = Number(value.toPrecision(digits));
  const seemsRound = rounded === Number(value.toPrecision(ROUND_DIGITS));
  return String(seemsRound || Number.isInteger(value) ? value : rounded).replaceAll("-", "−");
}

// Values that stand side by side get more digits where the usual ones would make them look equal.
function showApart(values) {
  const usual = values.map((value) => show(value));
  return new Set(usual).size < new Set(values).size ? values.map((value) => show(value, ALL_DIGITS)) : usual;
}

function cell(value, text, isBest) {
  const kind = typeof value !== "string" ? "" : value.length > LONGEST_UNWRAPPED ? "prose" : "text";
  return element("td", { className: kind }, isBest ? element("strong", {}, text) : text);
}

function heading([, words, symbol]) {
  return symbol ? `${words}, ${symbol}` : words;
}

// A typed number matches a value that begins with it or rounds to it. Typed text matches any part of a text.
function matches(value, typed) {
  if (typeof value !== "number") return String(value ?? "").toLowerCase().includes(typed.toLowerCase());
  const number = typed.replace("−", "-");
  const decimals = number.split(".")[1]?.length ?? 0;
  const cut = Math.trunc(Number((value * 10 ** decimals).toPrecision(15))) / 10 ** decimals;
  return [value, cut, Number(value.toFixed(Math.min(decimals, 100)))].includes(Number(number));
}

class Finder {
  constructor(box) {
    const [header, ...lines] = JSON.parse(box.querySelector("script").textContent);
    Object.assign(this, header, { box, sorting: null });
    this.best = this.outputs.findIndex(([name]) => name === "is_best");
    this.status = this.outputs.findIndex(([name]) => name === "status");
    this.scenarios = lines.sort((a, b) => a[0] - b[0]).map(([, id, inputs, rows]) => ({ id, inputs, rows }));
    this.form = box.querySelector("form");
    this.tests = this.inputs.slice(0, this.filters).map((input, k) => this.addFilter(input, k));
    this.id = element("input", { type: "search", name: "scenario" });
    this.form.append(element("label", {}, "scenario id", this.id), element("button", { type: "reset" }, "Clear"));
    this.form.addEventListener("input", () => this.search());
    this.form.addEventListener("reset", () => setTimeout(() => this.search()));
    this.form.addEventListener("submit", (event) => event.preventDefault());
    box.querySelector(".more").addEventListener("click", () => this.list(4 * this.listed));
    this.search();
  }

  // Adds the control of input k, and gives the test that a scenario must pass.
  addFilter(input, k) {
    const values = [...new Set(this.scenarios.map((scenario) => scenario.inputs[k]))];
    const isMenu = values.length <= MOST_CHOICES;
    const control = element(isMenu ? "select" : "input", { name: input[0] });
    this.form.append(element("label", {}, heading(input), control));
    if (!isMenu) {
      return (scenario) => !control.value.trim() || matches(scenario.inputs[k], control.value.trim());
    }
    values.sort((a, b) => compare(a, b));
    control.append(new Option("any"), ...showApart(values).map((text) => new Option(text)));
    return (scenario) => !control.selectedIndex || scenario.inputs[k] === values[control.selectedIndex - 1];
  }

  cost(scenario, j) {
    const row = scenario.rows[j];
    return !row ? null : row[this.status] === "ok" ? row[0] : row[this.status].replace("_", " ");
  }

  // What the list shows of a scenario: the inputs that it can be found by, and each strategy's cost.
  brief(scenario) {
    return [...scenario.inputs.slice(0, this.filters), ...this.strategies.map((_, j) => this.cost(scenario, j))];
  }

  search() {
    const id = this.id.value.trim();
    this.found = this.scenarios.filter((s) => s.id.startsWith(id) && this.tests.every((test) => test(s)));
    if (this.sorting) {
      const { column, direction } = this.sorting;
      const keys = new Map(this.found.map((scenario) => [scenario, this.brief(scenario)[column]]));
      this.found.sort((a, b) => compare(keys.get(a), keys.get(b), direction));
    }
    this.list(ROWS_AT_ONCE);
    this.open(this.found.length === 1 ? this.found[0] : null);
  }

  sortBy(column) {
    const direction = nextDirection(this.sorting?.column === column ? this.sorting.direction : null);
    this.sorting = direction ? { column, direction } : null;
    this.search();
    this.box.querySelectorAll(".found th button")[column].focus();
  }

  list(most) {
    this.listed = most;
    const names = [...this.inputs.slice(0, this.filters).map(heading), ...this.strategies.map((s) => `cost of ${s}`)];
    const first = this.scenarios[0].inputs;
    const headings = names.map((name, column) => {
      const button = element("button", { type: "button", onclick: () => this.sortBy(column) }, name);
      const isText = column < this.filters && typeof first[column] === "string";
      const made = element("th", { scope: "col", className: isText ? "text" : "" }, button);
      if (this.sorting?.column === column) made.setAttribute("aria-sort", this.sorting.direction);
      return made;
    });
    const rows = this.found.slice(0, most).map((scenario) => {
      const values = this.brief(scenario);
      const [inputs, costs] = [values.slice(0, this.filters), values.slice(this.filters)];
      const button = element("button", { type: "button" }, "Show");
      const cells = [
        ...inputs.map((value) => cell(value, show(value))),
        ...showApart(costs).map((text, j) => cell(0, text, scenario.rows[j]?.[this.best])),
      ];
      return element("tr", { onclick: () => this.open(scenario, true) }, element("td", {}, button), ...cells);
    });
    const head = element("thead", {}, element("tr", {}, element("th", { scope: "col" }), ...headings));
    this.box.querySelector(".found").replaceChildren(element("table", {}, head, element("tbody", {}, ...rows)));
    this.box.querySelector(".found").hidden = this.found.length < 2;
    this.box.querySelector(".more").hidden = this.found.length <= most;
    const [found, all] = [this.found, this.scenarios].map((list) => list.length.toLocaleString("en"));
    this.box.querySelector("output").textContent = `Found ${found} of ${all}.`;
  }

  // Shows one scenario's whole row: its inputs, then each result for each strategy.
  open(scenario, bringIntoView) {
    const panel = this.box.querySelector(".whole");
    panel.hidden = !scenario;
    if (!scenario) return;
    const inputs = this.inputs.map((input, k) => element("li", {}, element("code", {}, input[0]), ` = ${show(scenario.inputs[k], ALL_DIGITS)}`));
    const rows = this.outputs.flatMap((output, k) => {
      const values = scenario.rows.map((row) => row?.[k] ?? null);
      if (values.every((value) => value === null || value === "")) return [];
      const cells = showApart(values).map((text, j) => cell(values[j], text, k === 0 && scenario.rows[j]?.[this.best]));
      return [element("tr", {}, element("th", { scope: "row", className: "text", title: output[0] }, heading(output)), ...cells)];
    });
    const headings = ["", ...this.strategies].map((name) => element("th", { scope: "col" }, name));
    const table = element("table", {}, element("thead", {}, element("tr", {}, ...headings)), element("tbody", {}, ...rows));
    panel.querySelector("h4 code").textContent = scenario.id;
    panel.querySelector("ul").replaceChildren(...inputs);
    panel.querySelector(".scroll").replaceChildren(table);
    if (bringIntoView) panel.scrollIntoView({ block: "nearest" });
  }
}

// A finder reads its data only when it is first opened, so that a large page loads quickly.
function finderOf(box) {
  if (!finders.has(box)) finders.set(box, new Finder(box));
  return finders.get(box);
}

for (const box of document.querySelectorAll(".finder")) {
  box.addEventListener("toggle", () => finderOf(box));
  if (box.open) finderOf(box); // the reader was quicker than the page
}

for (const link of document.querySelectorAll("a[data-scenario]")) {
  link.addEventListener("click", () => {
    const box = document.getElementById(link.getAttribute("href").slice(1))?.closest(".finder");
    if (!box) return;
    const finder = finderOf(box);
    box.open = true;
    finder.form.reset();
    finder.id.value = link.dataset.scenario;
    finder.search();
  });
}
