// Tables and their CSV files.
relreport.tables = (() => {
  const { state } = relreport.choices;
  const { DASH, words, say, term, number, percent } = relreport.words;
  const { causeName } = relreport.words;
  const { heading, figure, isUnrecorded, feederOrSystem, marksOf, inOrder } = relreport.words;
  const { shortMonth } = relreport.dates;
  const { make, feederLink, pill, note } = relreport.elements;
  const { isServed, outagesLink } = relreport.workbench;

  // The kinds of column. A column has a row's `key` to sort by, `show`, which gives a row's cell, and a `label`,
  // which by default is the locale's term for the key.
  const column = {
    text: (key, show = (row) => row[key] ?? DASH, label = term(key)) => ({ key, label, show }),
    prose: (key, show, label) => column.text(key, (row) => make("div.prose", {}, show(row)), label),
    translated: (key, section) => column.text(key, (row) => say(`${section}.${row[key]}`)),
    status: (key, label) => column.text(key, (row) => pill(row[key]), label),
    feeder: () => column.text("feeder", (row) => feederLink(row.feeder)),
    cause: () => column.text("cause", (row) => causeName(row.cause)),
    month: (key, show = (month) => month) =>
      column.text(key, (row) => [show(shortMonth(row[key]), row), marksOf(row)], term("month")),

    number: (key, format, label) => ({
      ...column.text(key, (row) => format(row[key] ?? null, row), label),
      isNumber: true,
    }),
    decimal: (key, decimals, label) => column.number(key, (value) => number(value, decimals), label),
    count: (key, label) => column.decimal(key, 0, label),
    share: (key, label) => column.number(key, (value) => percent(value, 1), label),
    index: (index, key = index, label = heading(index)) =>
      column.number(
        key,
        (value, row) => (isUnrecorded(index, row) ? say("page.not_recorded") : figure(index, value)),
        label,
      ),
    indices: (...indices) => indices.map((index) => column.index(index)),
    ofOwnIndex: (key) => column.number(key, (value, row) => figure(row.index, value)),
  };

  const comparisonColumns = () => [
    column.text("feeder", (row) => feederOrSystem(row.feeder, feederLink)),
    column.text("index", (row) => heading(row.index)),
    column.text("verdict", (row) => [
      pill(row.verdict),
      row.verdict !== row.whole_verdict && ` ${say("model.lately")}`,
    ]),
    ...["observed", "predicted", "low", "high", "calibrated"].map(column.ofOwnIndex),
    ...["ratio", "latest_ratio"].map((key) => column.decimal(key, 2)),
    column.number(
      "ratio_high",
      (high, row) =>
        high === null ? DASH : say("model.from_to", { low: number(row.ratio_low, 2), high: number(high, 2) }),
      term("not_ruled_out"),
    ),
  ];

  // `header` is a list of cells, and `body` a list of such lists.
  function scrollingTable(tag, label, header, body) {
    const row = (cells) => make("tr", {}, cells);
    const whole = make(tag, {}, make("thead", {}, row(header)), make("tbody", {}, body.map(row)));
    return make("div.rows", { tabindex: 0, role: "group", "aria-label": label }, whole);
  }

  // A column of links to each row's outages. The row's leading cells tell the links apart for a screen reader.
  function outagesColumn(columns, outagesOf) {
    const naming = columns.slice(0, 2).filter((each) => !each.isNumber);
    function show(row) {
      const [chosen, what] = [outagesOf(row), naming.map((each) => make("span", {}, each.show(row)).textContent)];
      return chosen && outagesLink(chosen, say("offers.see"), `${say("offers.outages")}: ${what.join(", ")}`);
    }
    return column.text(null, show, say("workbench.outages"));
  }

  // A sortable table that shows `step` rows at first, and more on request. Columns that are false are left out.
  // `outagesOf` says which outages lie behind a row, if any do, for a served page to link to.
  function table(label, offered, rows, { step = 25, sortedBy = null, outagesOf } = {}) {
    const columns = offered.filter(Boolean);
    if (isServed && outagesOf) columns.push(outagesColumn([...columns], outagesOf));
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
      if (a === null || b === null) return (a === null) - (b === null); // rows without a value come last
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
      const cells = (row) => columns.map((each) => make(`td${align(each)}`, {}, each.show(row)));
      const body = (key ? [...rows].sort(compare) : rows).slice(0, shown).map(cells);
      const more = say("page.more", { shown: number(shown), count: rows.length });
      node.replaceChildren(
        rows.length ? scrollingTable("table", label, header, body) : note(say("page.no_rows")),
        rows.length > shown ? make("button.more", { onclick: showMore }, more) : "",
      );
    }

    fill();
    return node;
  }

  // Rows as CSV, unrounded, without the keys that start with "_". Text that a spreadsheet would run gets an apostrophe.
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
    const choices = state.filters.map((filter) => state[filter]).filter(Boolean);
    make("a", { href, download: `${[name, ...choices].join("-")}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10000);
  }

  return { column, comparisonColumns, scrollingTable, table, download };
})();
