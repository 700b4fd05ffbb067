// Data and filings: is anything missing, and what have we filed?
relreport.page = (() => {
  const { site, filings } = relreport;
  const { state } = relreport.choices;
  const { DASH, words, say, number, heading, feederName, inOrder } = relreport.words;
  const { chosenPeriod, isWithin, monthsOf, yearsOf, yearMonths, monthName, shortMonth } = relreport.dates;
  const { longMonth, dayText, momentText, spanText, yearText, whenAndWhere } = relreport.dates;
  const { loadShard, load, keyed, total, grouped } = relreport.rows;
  const { make, link, pill, withCode, advice, outdatedAdvice, opening } = relreport.elements;
  const { column, scrollingTable, table } = relreport.tables;
  const { card } = relreport.cards;

  const overlaps = (first, last, period) => !period || (first <= period.last && last >= period.first);
  const monthsIn = (text) => text.split(", ").map((run) => ({ first: run.slice(0, 7), last: run.slice(-7) }));
  const findingText = (rule) => words().findings[rule].replace(/^./, (letter) => letter.toUpperCase());

  // A grid of years and months. Each cell says its state with a sign as well as a colour.
  function coverageCard(coverage, period) {
    const sources = [...new Set(coverage.map((row) => row.source))];
    const byMonth = grouped(coverage, (row) => row.month);
    const stateOf = (month) => (month.is_partial ? "partial" : month.is_covered ? "complete" : "missing");
    const rows = site.months.map((month) => ({
      month: month.month,
      state: stateOf(month),
      sources: (byMonth.get(month.month) ?? []).map((row) => row.source).join(", "),
    }));
    const known = keyed(rows, "month");
    const signs = { complete: "✓", partial: "◐", missing: "✕" };

    function cell(month) {
      const row = known.get(month);
      if (!row) return make("td");
      const label = `${longMonth(month)}: ${say(`data.${row.state}`)}${sources.length > 1 && row.sources ? ` (${row.sources})` : ""}`;
      return make(
        `td.${row.state}${isWithin(month, period) ? ".chosen" : ""}`,
        { title: label },
        make("span", { role: "img", "aria-label": label }, signs[row.state]),
      );
    }
    const names = yearMonths().map((month) => monthName(month).slice(0, innerWidth < 640 ? 1 : 3));
    const header = [say("terms.year"), ...names].map((name) => make("th", { scope: "col" }, name));
    const cells = (year) => [make("th", { scope: "row" }, yearText(year)), yearMonths(year).map(cell)];
    const grid = scrollingTable(
      "table.coverage",
      say("data.coverage"),
      header,
      yearsOf(site.months).reverse().map(cells),
    );
    const notes = [
      `${Object.entries(signs)
        .map(([key, sign]) => `${sign} ${say(`data.${key}`)}`)
        .join(" · ")}.`,
      say("data.coverage_note"),
    ];
    return card({ id: "coverage", title: say("data.coverage"), notes, content: grid, rows });
  }

  function filingsCard(period) {
    const own = filings
      .filter((filing) => overlaps(filing.first, filing.last, period))
      .sort((a, b) => inOrder(b.last, a.last) || (b.revision ?? 1e9) - (a.revision ?? 1e9));
    const links = (filing) =>
      Object.entries(filing.files).map(([name, href]) => [
        make("a", { href, download: name }, `${name.endsWith("pdf") ? "PDF" : "Excel"} (${name.split(/[-.]/).at(-2)})`),
        " ",
      ]);
    const columns = [
      column.text("period", say("page.period")),
      column.text("revision", say("terms.status"), (filing) =>
        filing.revision
          ? pill("met", say("data.closed", { revision: filing.revision }))
          : filing.is_outdated
            ? pill("warning", say("data.outdated_draft"))
            : pill("no_data", say("data.draft")),
      ),
      column.text("prepared_at", say("data.prepared"), (filing) => dayText(filing.prepared_at)),
      column.text(null, say("terms.file"), links),
    ];
    const month = site.periods.latest?.last ?? "2025-03";
    const stale = own.find((filing) => filing.is_outdated);
    const others = filings.length - own.length;
    return card({
      id: "filings",
      title: say("data.filings"),
      notes: [others && say("data.other_filings", { count: others })],
      lead: stale && outdatedAdvice(say("data.outdated_advice", stale)),
      content: own.length
        ? table(say("data.filings"), columns, own, { step: 8 })
        : advice(say("data.no_filings", { month })),
    });
  }

  function findingsCard(findings) {
    const order = ["rejected", "open", "warning"];
    const rows = [...grouped(findings, (row) => JSON.stringify([row.file, row.state, row.rule])).values()]
      .map((own) => ({
        state: own[0].state,
        rule: own[0].rule,
        file: own[0].file,
        rows: total(own, "rows"),
        lines: own
          .flatMap((row) => row.lines)
          .sort((a, b) => a - b)
          .slice(0, 5),
        saidi_minutes: own.every((row) => row.saidi_minutes === null) ? null : total(own, "saidi_minutes"),
      }))
      .sort((a, b) => order.indexOf(a.state) - order.indexOf(b.state) || b.rows - a.rows);
    const origin = (row) => `${row.file}: ${row.lines.join(", ")}${row.rows > row.lines.length ? "…" : ""}`;
    const columns = [
      column.text("state", say("terms.status"), (row) => pill(row.state)),
      column.prose("rule", say("terms.finding"), (row) => [
        `${findingText(row.rule)}.`,
        make("div.quiet", {}, withCode(words().remedies[row.rule] ?? "")),
      ]),
      column.count("rows", say("terms.rows")),
      column.index("saidi_minutes", "saidi_minutes", say("data.effect", { index: heading("saidi_minutes") })),
      column.prose("file", say("terms.origin"), origin),
    ];
    return (
      rows.length &&
      card({
        id: "findings",
        title: say("data.findings"),
        notes: [say("data.findings_note")],
        columns,
        rows,
        isWide: true,
      })
    );
  }

  function unsettledCard(rows, count) {
    const columns = [
      column.text("file", say("terms.file")),
      column.number("line", say("data.line"), String),
      column.text("state", say("terms.status"), (row) => pill(row.state)),
      column.text("rule", say("terms.finding"), (row) => findingText(row.rule)),
      column.text("column_name", say("data.column")),
    ];
    const notes = [rows.length < count && say("data.not_all", { shown: number(rows.length), count })];
    const sorted = [...rows].sort((a, b) => inOrder(a.file, b.file) || a.line - b.line);
    return (
      count &&
      card({
        id: "unsettled",
        title: say("data.unsettled"),
        notes,
        columns,
        rows: sorted,
        content: advice(say("data.how_to_fix")),
        step: 10,
        isWide: true,
      })
    );
  }

  function notesCard(notes) {
    const item = (row) =>
      make(
        "li",
        {},
        make("strong", {}, `${row.file ? `${row.file}: ` : ""}${findingText(row.rule)}.`),
        make("div.quiet", { lang: "en" }, withCode(row.message)),
      );
    return (
      notes.length &&
      card({
        id: "notes",
        title: say("data.notes"),
        content: make("ul.notes", {}, notes.map(item)),
        rows: notes,
        isWide: true,
      })
    );
  }

  function restatedCard(rows, isAnyClosed) {
    const title = say("data.restatements");
    if (!rows.length)
      return card({
        id: "restatements",
        title,
        content: advice(say(isAnyClosed ? "data.nothing_restated" : "data.nothing_closed")),
        isWide: true,
      });

    const columns = [
      column.text("period", say("page.period")),
      column.text("feeder", say("terms.applies_to"), (row) =>
        row.feeder === "system" ? say("terms.system") : feederName(row.feeder),
      ),
      column.text("index", say("terms.index"), (row) => heading(row.index)),
      column.translated("scope", say("terms.scope"), "scope_names"),
      column.ofOwnIndex("filed", say("terms.filed")),
      column.ofOwnIndex("current", say("terms.current")),
      column.text("reason", say("terms.reason"), (row) =>
        make("div.prose", { lang: "en" }, [row.reason, row.rows].filter(Boolean).join(": ")),
      ),
    ];
    return card({
      id: "restatements",
      title,
      notes: [say("data.restatements_note")],
      columns,
      rows,
      step: 10,
      isWide: true,
    });
  }

  function filesCard(files) {
    const spans = (row) => monthsIn(row.covers).map((run) => spanText(run, shortMonth));
    const columns = [
      column.text("file", say("terms.file"), (row) => [
        row.file,
        " ",
        row.state !== "in effect" && pill("no_data", say(`data.${row.state}`)),
      ]),
      column.translated("kind", say("terms.kind"), "kinds"),
      new Set(files.map((row) => row.source)).size > 1 && column.text("source", say("data.source")),
      column.prose("covers", say("terms.months_covered"), (row) => (row.covers ? spans(row).join(", ") : DASH)),
      column.count("rows", say("terms.rows")),
      ...["accepted", "open", "rejected", "already_stored", "skipped"].map((key) =>
        column.count(key, say(`counts.${key}`)),
      ),
      column.text("arrived_at", say("terms.arrived"), (row) => momentText(row.arrived_at)),
    ];
    return card({
      id: "files",
      title: say("data.files"),
      notes: [say("data.files_note")],
      columns,
      rows: [...files].sort((a, b) => b.file_id - a.file_id),
      step: 10,
      isWide: true,
    });
  }

  async function content() {
    // On this page "latest" runs on to the last month with any data, so that a month in progress shows too.
    const period = !site.months.length
      ? null
      : state.period === "latest"
        ? { ...chosenPeriod(), last: site.months.at(-1).month }
        : chosenPeriod();
    const [files, coverage, findings, unsettled, notes] = await Promise.all(
      ["files", "coverage", "findings", "unsettled", "notes"].map((name) => load(name, "ledger")),
    );
    const restated = (
      await Promise.all(site.shards.filter((name) => name.startsWith("restated_")).map(loadShard))
    ).flat();
    // A row with no readable start, or one outside every covered month, may belong to any period.
    const known = keyed(site.months, "month");
    const isRelevant = (row) => !known.get(row.month)?.is_covered || isWithin(row.month, period);
    const own = findings.filter(isRelevant);
    const toFix = (row) => row.state !== "warning";
    const [count, all] = [own, findings].map((rows) => total(rows.filter(toFix), "rows"));
    const months = period ? monthsOf(period) : [];
    const complete = months.filter((month) => month.is_covered && !month.is_partial).length;
    const answer = period
      ? `${say(complete === months.length ? "data.all_complete" : "data.some_complete", { ...whenAndWhere(period), complete, count: months.length })}, ${say(count ? "data.to_fix" : "data.nothing_to_fix", { count })}.`
      : say("page.no_outages");
    const ownFiles = files.filter(
      (row) => !row.covers || monthsIn(row.covers).some(({ first, last }) => overlaps(first, last, period)),
    );
    return [
      opening(answer, period && say("data.basis")),
      all > count && make("p.advice", {}, link(say("data.elsewhere", { count: all - count }), { period: "all" })),
      period ? [coverageCard(coverage, period), filingsCard(period)] : advice(say("page.no_outages_advice")),
      findingsCard(own),
      unsettledCard(unsettled.filter(isRelevant), count),
      notesCard(notes),
      period &&
        restatedCard(
          restated.filter((row) => overlaps(row.months.slice(0, 7), row.months.slice(-7), period)),
          site.closed.some((months) => overlaps(months.slice(0, 7), months.slice(-7), period)),
        ),
      files.length && filesCard(ownFiles),
    ];
  }

  return { filters: ["period"], needsNoOutages: true, content };
})();
