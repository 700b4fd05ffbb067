// The pieces of a page. Text goes in as text nodes, never as markup.
function make(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const isDrawing = ["svg", "path", "circle"].includes(name);
  const node = isDrawing ? document.createElementNS("http://www.w3.org/2000/svg", name) : document.createElement(name);
  node.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(properties)) {
    if (key.startsWith("on")) node[key] = value;
    else if (value !== null && value !== undefined && value !== false)
      node.setAttribute(key, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

const link = (text, changes, file) => make("a", { href: address(changes, file) }, text);
const feederLink = (name) => link(feederName(name), { feeder: name ?? " " }, "feeder");
const pill = (status, text = say(`statuses.${status}`)) => make(`span.pill.${status}`, {}, text);
// Between backticks stands something to type.
const withCode = (text) => text.split("`").map((piece, at) => (at % 2 ? make("code", {}, piece) : piece));
const note = (...texts) => make("p.note", {}, texts.filter(Boolean).join(" "));
const advice = (text) => make("p.advice", {}, withCode(text));
const outdatedAdvice = (text) => make("p.advice.outdated", {}, withCode(text));
// Warnings that are worded as at the command line.
const warningList = (texts) =>
  texts?.length > 0 &&
  make(
    "ul.notes.warnings",
    {},
    texts.map((text) => make("li", {}, pill("warning"), " ", make("span", { lang: "en" }, text))),
  );
const warningsCard = (texts) =>
  texts?.length > 0 && card({ id: "warnings", title: say("page.warnings"), content: warningList(texts), isWide: true });

function opening(answer, ...notes) {
  return make(
    "div.opening",
    {},
    make("p.question", {}, say(`questions.${document.body.dataset.page}`)),
    make("h1", {}, answer),
    note(...notes),
  );
}

function chooser(id, label, options, chosen, onchange) {
  const option = ([value, text]) =>
    Array.isArray(text)
      ? make("optgroup", { label: value }, text.map(option))
      : make("option", { value: value ?? "", selected: value === chosen }, text);
  const select = make("select", { id, onchange: (event) => onchange(event.target.value) }, options.map(option));
  return make("label.field", {}, make("span", {}, label), select);
}

// Buttons that choose which index a page's charts show.
function indexSwitch(choices, usual = choices[0]) {
  const index = choices.includes(state.index) ? state.index : usual;
  const button = (each) =>
    make(
      "button",
      { id: `index-${each}`, "aria-pressed": String(each === index), onclick: () => choose({ index: each }) },
      nameOf(each),
    );
  return [index, make("div.switch", { role: "group", "aria-label": say("terms.index") }, choices.map(button))];
}

const column = {
  text: (key, label, show = (row) => row[key] ?? DASH) => ({ key, label, show }),
  number: (key, label, format = number) => ({
    key,
    label,
    isNumber: true,
    show: (row) => format(row[key] ?? null, row),
  }),
  index: (index, key = index, label = heading(index)) => column.number(key, label, (value) => figure(index, value)),
  feeder: () => column.text("feeder", say("terms.feeder"), (row) => feederLink(row.feeder)),
};
column.count = (key, label) => column.number(key, label, (value) => number(value));
column.decimal = (key, label, decimals) => column.number(key, label, (value) => number(value, decimals));
column.share = (key, label) => column.number(key, label, (value) => percent(value, 1));
column.month = (key, show = (month) => month) =>
  column.text(key, say("terms.month"), (row) => [
    show(shortMonth(row[key]), row),
    row.partial && ` (${say("terms.partial")})`,
  ]);

// A sortable table that shows so many rows at a time.
function table(label, columns, rows, { step = 25, sortedBy = null } = {}) {
  const node = make("div");
  let [shown, key, isFalling] = [step, sortedBy, true];

  function sortBy(chosen, at) {
    isFalling = chosen.key === key ? !isFalling : Boolean(chosen.isNumber);
    key = chosen.key;
    fill();
    node.querySelectorAll("th")[at].firstChild.focus();
  }

  function compare(one, other) {
    const [a, b] = [one[key] ?? null, other[key] ?? null];
    if (a === null || b === null) return (a === null) - (b === null); // the undefined come last
    return (typeof a === "string" ? inOrder(a, b) : a - b) * (isFalling ? -1 : 1);
  }

  function showMore() {
    shown *= 4;
    fill();
    (node.querySelector(".more") ?? node.querySelector(".rows")).focus({ preventScroll: true });
  }

  function fill() {
    const align = (each) => (each.isNumber ? ".number" : "");
    const header = columns.map((each, at) =>
      make(
        `th${align(each)}`,
        { scope: "col", "aria-sort": each.key && each.key === key && (isFalling ? "descending" : "ascending") },
        each.key ? make("button", { onclick: () => sortBy(each, at) }, each.label) : each.label,
      ),
    );
    const body = (key ? [...rows].sort(compare) : rows).slice(0, shown).map((row) =>
      make(
        "tr",
        {},
        columns.map((each) => make(`td${align(each)}`, {}, each.show(row))),
      ),
    );
    const whole = make("table", {}, make("thead", {}, make("tr", {}, header)), make("tbody", {}, body));
    const more = say("page.more", { shown: number(shown), count: rows.length });
    node.replaceChildren(
      rows.length
        ? make("div.rows", { tabindex: 0, role: "group", "aria-label": label }, whole)
        : note(say("page.no_rows")),
      rows.length > shown ? make("button.more", { onclick: showMore }, more) : "",
    );
  }

  fill();
  return node;
}

// Unrounded, under the columns' own names. Text that a spreadsheet would run gets an apostrophe.
// Where the decimal mark is a comma, Excel expects semicolons, and would read 1.234 as thousands.
function csvText(rows) {
  const mark = words().decimal_mark;
  const names = [...new Set(rows.flatMap(Object.keys))].filter((name) => !name.startsWith("_"));
  function cell(value) {
    if (typeof value === "number") return String(value).replace(".", mark);
    if (typeof value !== "string") return Array.isArray(value) ? value.join(" ") : (value ?? "");
    const guarded = /^(\s*[=+\-@]|[\t\r])/.test(value) && !/^[+-]?\d[\d.,]*$/.test(value) ? `'${value}` : value;
    return /[",;\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
  }
  const lines = [names, ...rows.map((row) => names.map((name) => cell(row[name])))];
  return `\ufeff${lines.map((cells) => cells.join(mark === "," ? ";" : ",")).join("\n")}\n`;
}

function download(name, rows) {
  const href = URL.createObjectURL(new Blob([csvText(rows)], { type: "text/csv" }));
  const choices = page.filters.map((filter) => state[filter]).filter(Boolean);
  make("a", { href, download: `${[name, ...choices].join("-")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

// A titled chart with its rows folded beneath, or without a chart, a table.
function card({ id, title, notes = [], lead, control, chart, columns, rows, content, isWide, ...options }) {
  const node = make(`section.card${isWide ? ".wide" : ""}`, { id });
  const save =
    rows?.length > 0 &&
    make(
      "button.download",
      { "aria-label": `CSV: ${title}`, title: say("page.download"), onclick: () => download(id, rows) },
      "CSV",
    );
  node.append(make("div.top", {}, make("h2", {}, title), control, save), note(...notes));
  node.append(...[lead].flat().filter(Boolean));
  if (chart) {
    const ontoggle = ({ target }) =>
      target.children.length === 1 && target.append(table(title, columns, rows, options));
    node.append(plot(title, chart), make("details", { ontoggle }, make("summary", {}, say("page.as_table"))));
  } else if (columns) {
    node.append(table(title, columns, rows, options));
  }
  node.append(...[content].flat().filter(Boolean));
  return node;
}

// How a figure compares with a year before, in words as well as colour.
function changeText(index, now, before) {
  const [value, earlier] = [now?.[index] ?? null, before?.[index] ?? null];
  if (earlier === null) return null;
  const then = say("page.before", { value: figure(index, earlier) });
  if (value === null || !areComparable(now, before))
    return make("span.quiet", {}, then, before.partial && ` (${say("terms.partial")})`);
  return [verdictText(index, value, earlier), make("span.quiet", {}, then)];
}

function verdictText(index, value, earlier) {
  const isSame = figure(index, value) === figure(index, earlier);
  const verdict = isSame ? "same" : value < earlier === (index !== "asai") ? "better" : "worse";
  const arrow = isSame ? "" : value > earlier ? "▲ " : "▼ ";
  const size = isSame || index === "asai" || !earlier ? "" : `${percent(Math.abs(value / earlier - 1), 1)} `;
  return make(`strong.${verdict}`, {}, `${arrow}${size}${say(`page.${verdict}`)}`);
}

function tile(name, value, unit, details, key) {
  return make(
    "div.tile",
    { "data-index": key },
    make("dt", {}, name),
    make("dd.value", {}, make("span", {}, value), " ", make("small", {}, unit)),
    details.filter(Boolean).map((detail) => make("dd", {}, detail)),
  );
}

const facts = (pairs) =>
  make(
    "dl.facts",
    {},
    pairs.map(([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value))),
  );

const tiles = (...each) => make("dl.tiles", {}, each);

// The headline indices. Without a customer count, the sums stand in for those that need one.
function indexTiles(now, before, targets) {
  const isCounted = now.customers_served !== null;
  const stand = ["saidi_contribution_minutes", "customers_interrupted", "customer_minutes", "caidi_minutes"];
  return tiles(
    (isCounted ? site.headline : stand.filter((index) => now[index] !== null)).map((index) => {
      const target = state.scope === "reportable" && targets.find((row) => row.index === index);
      const limit = target && [
        pill(target.status),
        make("span.quiet", {}, say("page.limit", { year: yearText(target.year), limit: figure(index, target.limit) })),
      ];
      const isUnlogged = index === "maifi" && !site.has_momentaries;
      const meaning = words().meanings[index] && make("span.meaning", {}, words().meanings[index]);
      const change = isUnlogged ? make("span.quiet", {}, say("page.no_momentaries")) : changeText(index, now, before);
      return tile(nameOf(index), figure(index, now[index]), quantity(index).unit, [change, limit, meaning], index);
    }),
  );
}

// What every figure on the page counts, and whether its period is whole.
function caveats(row) {
  const partial = row?.partial && say("page.partial", { count: row.months_covered });
  return [words().scopes[state.scope], partial];
}

const uncovered = () => [opening(say("page.uncovered", setting())), advice(say("page.uncovered_advice"))];

function comparisonColumns() {
  const value = (key) => column.number(key, say(`model.${key}`), (each, row) => figure(row.index, each));
  return [
    column.text("feeder", say("terms.feeder"), (row) =>
      row.feeder === "system" ? say("terms.system") : feederLink(row.feeder),
    ),
    column.text("index", say("terms.index"), (row) => heading(row.index)),
    column.text("verdict", say("model.verdict"), (row) => pill(row.verdict)),
    ...["observed", "predicted", "low", "high", "calibrated"].map(value),
  ];
}
