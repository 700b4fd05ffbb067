// Data and filings: is anything missing, and what have we filed?
relreport.page = (() => {
  const { site, filings } = relreport;
  const { state } = relreport.choices;
  const { DASH, words, say, term, number, heading, capitalised, inOrder } = relreport.words;
  const { chosenPeriod, questionsOn, isWithin, monthsOf, isComplete, yearsOf, yearMonths, monthName } = relreport.dates;
  const { shortMonth, longMonth, dayText, momentText, spanText, yearText, whenAndWhere } = relreport.dates;
  const { overlaps, spanOf, outagesIn, periodToFile } = relreport.dates;
  const { make, link, pill, withCode, advice, opening } = relreport.elements;
  const { isServed, outagesLink, offer, sayHere, withOffers, adviceWith } = relreport.workbench;
  const { withoutCommands, instructions } = relreport.workbench;
  const { load, loadAll, keyed, total, anyHas } = relreport.rows;
  const { column, scrollingTable, table } = relreport.tables;
  const { card } = relreport.cards;

  const coveredSpans = (file) => file.covers.split(", ").map(spanOf);
  const toFix = (row) => row.state !== "warning";
  const findingText = (rule) => capitalised(sayHere(`findings.${rule}`));

  // A grid of years and months. Each cell says its state with a sign as well as a colour.
  function coverageCard(coverage, period) {
    const sources = [...new Set(coverage.map((row) => row.source))];
    const byMonth = Map.groupBy(coverage, (row) => row.month);
    const stateOf = (month) =>
      month.has_totals ? "totals" : month.is_partial ? "partial" : month.is_covered ? "complete" : "missing";
    const rows = site.months.map((month) => ({
      month: month.month,
      state: stateOf(month),
      sources: (byMonth.get(month.month) ?? []).map((row) => row.source).join(", "),
    }));
    const known = keyed(rows, "month");
    const signs = { complete: "✓", partial: "◐", missing: "✕" };
    if (site.months.some((month) => month.has_totals)) signs.totals = "Σ";

    function cell(month) {
      const row = known.get(month);
      if (!row) return make("td");
      const label = `${longMonth(month)}: ${say(`data.${row.state}`)}${sources.length > 1 && row.sources ? ` (${row.sources})` : ""}`;
      const sign = make("span", { role: "img", "aria-label": label }, signs[row.state]);
      const toOutages = outagesLink(outagesIn({ first: month }, { scope: "all", zone: null }), sign);
      return make(`td.${row.state}${isWithin(month, period) ? ".chosen" : ""}`, { title: label }, toOutages || sign);
    }
    const names = yearMonths().map((month) => monthName(month).slice(0, innerWidth < 640 ? 1 : 3));
    const header = [term("year"), ...names].map((name) => make("th", { scope: "col" }, name));
    const cells = (year) => [make("th", { scope: "row" }, yearText(year)), yearMonths(year).map(cell)];
    const body = yearsOf(site.months).reverse().map(cells);
    const grid = scrollingTable("table.coverage", say("titles.coverage"), header, body);
    const legend = Object.entries(signs).map(([key, sign]) => `${sign} ${say(`data.${key}`)}`);
    const notes = [`${legend.join(" · ")}.`, say("data.coverage_note")];
    return card("coverage", { notes, content: grid, rows });
  }

  function filingsCard(period) {
    const own = filings
      .filter((filing) => overlaps(filing, period))
      .sort((a, b) => inOrder(b.last, a.last) || (b.revision ?? 1e9) - (a.revision ?? 1e9));
    const links = (filing) =>
      Object.entries(filing.files).map(([name, href]) => [
        make("a", { href, download: name }, `${name.endsWith("pdf") ? "PDF" : "Excel"} (${name.split(/[-.]/).at(-2)})`),
        " ",
      ]);
    function status({ revision, is_outdated }) {
      if (revision) return pill("met", say("data.closed", { revision }));
      return is_outdated ? pill("warning", say("data.outdated_draft")) : pill("no_data", say("data.draft"));
    }
    const columns = [
      column.text("period"),
      column.text("revision", status, term("status")),
      column.text("prepared_at", (filing) => dayText(filing.prepared_at)),
      column.text(null, links, term("file")),
    ];
    const month = periodToFile(period);
    const stale = own.find((filing) => filing.is_outdated);
    const others = filings.length - own.length;
    return card("filings", {
      notes: [others && say("data.other_filings", { count: others })],
      lead:
        stale &&
        make(
          "p.advice.outdated",
          {},
          withOffers(sayHere("data.outdated_advice", stale), [offer("close", stale.period)]),
        ),
      content: own.length
        ? [table(say("titles.filings"), columns, own, { step: 8 }), offer("close", month)]
        : adviceWith(sayHere("data.no_filings", { month }), offer("close", month)),
    });
  }

  function questionsCard(asked) {
    function item(row) {
      const { message, meanings } = row[state.lang];
      const stake = row.customer_minutes ? ` · ${say("data.at_stake", { minutes: number(row.customer_minutes) })}` : "";
      const assumed = pill("no_data", say("data.assumed"));
      const choice = (name, at) =>
        make("li", {}, !isServed && make("code", {}, name), ` ${meanings[at]} `, at === 0 && assumed);
      return make(
        "li",
        {},
        make("strong", {}, row.question + stake),
        make("div", {}, withCode(withoutCommands(message)[0])),
        make("ul", {}, row.choices.map(choice)),
        offer("question", row.question),
      );
    }
    const rows = asked.map(({ question, rule, customer_minutes, assumed, [state.lang]: { message } }) => ({
      question,
      rule,
      message,
      customer_minutes,
      assumed,
    }));
    const how = advice(say("data.how_to_answer", { question: asked[0].question, choice: asked[0].choices.at(-1) }));
    const content = [make("ul.notes", {}, asked.map(item)), !isServed && how];
    return card("questions", { notes: [say("data.questions_note")], content, rows, isWide: true });
  }

  function findingsCard(findings) {
    const order = ["rejected", "open", "warning"];
    const rows = [...Map.groupBy(findings, (row) => JSON.stringify([row.file, row.state, row.rule])).values()]
      .map((own) => ({
        state: own[0].state,
        rule: own[0].rule,
        file: own[0].file,
        rows: total(own, "rows"),
        lines: own
          .flatMap((row) => row.lines)
          .sort((a, b) => a - b)
          .slice(0, 5),
        saidi_minutes: anyHas(own, "saidi_minutes") ? total(own, "saidi_minutes") : null,
      }))
      .sort((a, b) => order.indexOf(a.state) - order.indexOf(b.state) || b.rows - a.rows);
    const remedy = (row) =>
      make("div.quiet", {}, instructions(words().remedies[row.rule] ?? "", ...(toFix(row) ? ["rows"] : [])));
    const origin = (row) => `${row.file}: ${row.lines.join(", ")}${row.rows > row.lines.length ? "…" : ""}`;
    const columns = [
      column.status("state", term("status")),
      column.prose("rule", (row) => [`${findingText(row.rule)}.`, remedy(row)], term("finding")),
      column.count("rows"),
      column.index("saidi_minutes", "saidi_minutes", say("data.effect", { index: heading("saidi_minutes") })),
      column.prose("file", origin, term("origin")),
    ];
    return card("findings", { notes: [say("data.findings_note")], columns, rows, isWide: true });
  }

  function unsettledCard(rows, count) {
    const columns = [
      column.text("file"),
      column.number("line", String),
      column.status("state", term("status")),
      column.text("rule", (row) => findingText(row.rule), term("finding")),
      column.text("column_name"),
    ];
    const notes = [rows.length < count && say("data.not_all", { shown: number(rows.length), count })];
    const sorted = [...rows].sort((a, b) => inOrder(a.file, b.file) || a.line - b.line);
    return card("unsettled", {
      notes,
      columns,
      rows: sorted,
      content: adviceWith(sayHere("data.how_to_fix"), offer("rows")),
      step: 10,
      isWide: true,
    });
  }

  function notesCard(notes) {
    const item = (row) =>
      make(
        "li",
        {},
        make("strong", {}, `${row.file ? `${row.file}: ` : ""}${findingText(row.rule)}.`),
        make("div.quiet", {}, instructions(row[state.lang])),
      );
    return card("notes", { content: make("ul.notes", {}, notes.map(item)), rows: notes, isWide: true });
  }

  function filesCard(files) {
    const spans = (row) => coveredSpans(row).map((span) => spanText(span, shortMonth));
    const columns = [
      column.text("file", (row) => [
        row.file,
        " ",
        row.state !== "in effect" && pill("no_data", say(`data.${row.state}`)),
      ]),
      column.translated("kind", "kinds"),
      new Set(files.map((row) => row.source)).size > 1 && column.text("source"),
      column.prose("covers", (row) => (row.covers ? spans(row).join(", ") : DASH), term("months_covered")),
      column.count("rows"),
      ...["accepted", "open", "rejected", "already_stored", "skipped"].map((key) => column.count(key)),
      column.text("arrived_at", (row) => momentText(row.arrived_at), term("arrived")),
    ];
    return card("files", {
      notes: [say("data.files_note")],
      columns,
      rows: [...files].sort((a, b) => b.file_id - a.file_id),
      step: 10,
      isWide: true,
    });
  }

  async function content() {
    // On this page "latest" runs on to the last month with any data, so that a month in progress shows too.
    const period = site.months.length ? chosenPeriod() : null;
    if (period?.key === "latest") period.last = site.months.at(-1).month;
    const [files, coverage, findings, unsettled, notes] = await Promise.all(
      ["files", "coverage", "findings", "unsettled", "notes"].map((name) => load(name, "ledger")),
    );
    const [restated, moved] = await Promise.all(["restated", "moved"].map(loadAll));
    // A row with no readable start, or one outside every covered month, may belong to any period.
    const known = keyed(site.months, "month");
    const isRelevant = (row) => !known.get(row.month)?.is_covered || isWithin(row.month, period);
    const own = findings.filter(isRelevant);
    const [count, all] = [own, findings].map((rows) => total(rows.filter(toFix), "rows"));
    const asked = questionsOn(period?.key === "all" ? null : period);
    const months = period ? monthsOf(period) : [];
    const complete = months.filter(isComplete).length;
    const answer = period
      ? `${say(complete === months.length ? "data.all_complete" : "data.some_complete", { ...whenAndWhere(period), complete, count: months.length })}, ${say(count ? "data.to_fix" : "data.nothing_to_fix", { count })}.`
      : say("page.no_outages");
    const ownFiles = files.filter((row) => !row.covers || coveredSpans(row).some((span) => overlaps(span, period)));
    return [
      opening(answer, period && say("data.basis")),
      all > count && make("p.advice", {}, link(say("data.elsewhere", { count: all - count }), { period: "all" })),
      asked.length && questionsCard(asked),
      site.questions.length > asked.length &&
        make(
          "p.advice",
          {},
          link(say("data.other_questions", { count: site.questions.length - asked.length }), { period: "all" }),
        ),
      period
        ? [coverageCard(coverage, period), filingsCard(period)]
        : adviceWith(sayHere("page.no_outages_advice"), offer("files")),
      own.length && findingsCard(own),
      count && unsettledCard(unsettled.filter(isRelevant), count),
      notes.length && notesCard(notes),
      period && relreport.restatementsCard(restated, moved, period),
      files.length && filesCard(ownFiles),
    ];
  }

  return { filters: ["period"], needsNoOutages: true, showsTotals: true, content };
})();
