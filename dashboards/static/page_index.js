// Overview: how are we doing?
relreport.page = (() => {
  const { site, theme } = relreport;
  const { state, choose, openFeeder } = relreport.choices;
  const { DASH, words, say, term, number, shareText, nameOf } = relreport.words;
  const { causeName, leadOf } = relreport.words;
  const { heading, scaled, figure, amount, signed, sentences } = relreport.words;
  const { periodNamed, chosenPeriod, outagesIn, isComplete, yearsOf, addMonths, monthsAround } = relreport.dates;
  const { yearMonths, shortName, longMonth, dayText, yearText, whenAndWhere } = relreport.dates;
  const { link, facts, opening, mainIndexSwitch } = relreport.elements;
  const { offer, sayHere, adviceWith } = relreport.workbench;
  const { load, partsOf, where, keyed, largestFirst } = relreport.rows;
  const { loadForZone, sumsByCause, loadProfile, loadIndices, areComparable } = relreport.rows;
  const { column } = relreport.tables;
  const { tint, hover, valueAxis, guide, limitLine, monthRows, rankedChart } = relreport.charts;
  const { card, monthsCard, targetFor, indexTiles, caveats, uncovered } = relreport.cards;
  const { againstBefore, leftOutNote, loadLeftOut } = relreport.leftOut;
  const { blue: BLUE, orange: ORANGE, grey: GREY } = theme.colours;

  const EARLIER_YEARS = 5;

  function overviewAnswer(now, before) {
    const index = now[leadOf(now)] === null ? "customer_minutes" : leadOf(now);
    const first = say(`overview.${index === "customer_minutes" ? "uncounted" : "answer"}`, {
      ...whenAndWhere(),
      index: nameOf(index),
      value: amount(index, now[index]),
    });
    return first + againstBefore(index, now, before);
  }

  // `check` has the errors of last year's forecasts.
  function outlookNote({ index, predicted, low, high, chance_past_limit, is_rough }, check) {
    const [errors] = where(check, { index });
    return sentences(
      say("overview.expected", { value: amount(index, predicted), low: figure(index, low), high: figure(index, high) }),
      chance_past_limit !== null && say("overview.chance", { chance: shareText(chance_past_limit) }),
      is_rough && say("overview.rough"),
      errors && say("overview.past_error", { ours: amount(index, errors.ours), simple: amount(index, errors.simple) }),
    );
  }

  // Each year's running total, month by month, with the limit and the outlook of the last one.
  function cumulativeCard(byPeriod, years, index, target, outlook, check, control) {
    const year = years.at(-1);
    const place = (month) => ((month.slice(5) - site.year_starts_in_month + 12) % 12) + 1;
    const rowsOf = (each) =>
      site.months
        .filter((month) => month.year === each && byPeriod.has(`ytd${month.month}`))
        .map(({ month, is_partial }) => {
          const row = byPeriod.get(`ytd${month}`);
          const { months_covered, earlier_totals } = row;
          return { year: each, month, [index]: row[index], months_covered, partial: is_partial, earlier_totals };
        });
    // An earlier year that lacks months is left out, since its total would look too good.
    const isWhole = (rows) => rows.length && rows.every((row) => row.months_covered === place(row.month));
    const series = years.map(rowsOf).filter((rows) => rows.length && (rows[0].year === year || isWhole(rows)));
    const own = series.at(-1);
    const text = (row) => hover(say("overview.through", { month: longMonth(row.month) }), amount(index, row[index]));
    const line = (rows) => {
      const byPlace = new Map(rows.map((row) => [place(row.month), row]));
      const x = [...Array(13).keys()].slice(place(rows[0].month) - 1, place(rows.at(-1).month) + 1);
      const isOwn = rows === own;
      const isLast = rows === series.at(-2);
      return {
        x,
        y: x.map((at, n) => (n ? scaled(index, byPlace.get(at)?.[index]) : 0)),
        name: isOwn || isLast ? yearText(rows[0].year) : rows === series.at(-3) && say("overview.earlier"),
        line: { color: isOwn ? BLUE : isLast ? GREY : tint(GREY, 0.4), width: isOwn ? 3.5 : isLast ? 2.2 : 1.3 },
        mode: isOwn ? "lines+markers" : "lines",
        marker: {
          size: x.map((_, n) => (n ? 7 : 0)),
          opacity: 1,
          symbol: x.map((at) => (byPlace.get(at)?.partial ? "circle-open" : "circle")),
        },
        hovertext: x.map((at) => (byPlace.has(at) ? text(byPlace.get(at)) : "")),
      };
    };
    const from = outlook && own.findLast((row) => !row.partial);
    const cone = from && { x: place(from.month), y: scaled(index, from[index]) };
    const [low, high, predicted] = ["low", "high", "predicted"].map((key) => scaled(index, outlook?.[key]));
    const traces = [
      cone && {
        fill: "toself",
        fillcolor: tint(BLUE, 0.15),
        x: [cone.x, 12, 12],
        y: [cone.y, low, high],
      },
      ...series.map(line),
      cone &&
        guide([cone.x, 12], [cone.y, predicted], { color: BLUE, dash: "dash", width: 2.5 }, say("overview.outlook")),
      target && limitLine([0, 12], scaled(index, target.limit), term("limit")),
    ];
    const names = yearMonths().map(shortName);
    const chart = (width) => ({
      traces,
      height: 330,
      xaxis: {
        tickvals: names.map((_, at) => at + 1),
        ticktext: names.map((name) => (width < 480 ? name[0].toUpperCase() : name)),
        range: [0, 12.2],
        tickangle: 0,
      },
      yaxis: valueAxis(heading(index)),
    });
    const notes = [
      cone && outlookNote(outlook, check),
      series.flat().some((row) => row.earlier_totals) && say("page.with_totals"),
      !isWhole(own) && say("overview.lacks_months"),
      state.scope !== "reportable" && say("overview.reportable_only"),
    ];
    const columns = [column.month("month"), column.index(index), column.count("months_covered")];
    const title = say("overview.cumulative", { index: nameOf(index), year: yearText(year) });
    return card("cumulative", {
      title,
      notes,
      control,
      chart,
      columns,
      rows: series.flat().reverse(),
      outagesOf: (row) => outagesIn({ first: yearMonths(row.year)[0], last: row.month }),
      content: state.scope === "reportable" && !target && index in words().meanings && offer("targets"),
    });
  }

  function changesCard(id, rows, index, first, onclick) {
    const before = `${index}_before`;
    const changes = largestFirst(
      rows.map((row) => ({ ...row, change: row[index] - row[before] })),
      "change",
    );
    const bars = changes.map((row) => ({
      label: row.feeder ?? causeName(row.cause),
      key: row.feeder,
      value: scaled(index, row.change),
      text: signed(index, row.change),
      colour: row.change > 0 ? ORANGE : BLUE,
    }));
    const columns = [
      first,
      column.index(index),
      column.index(index, before, term("before")),
      column.number("change", (value) => signed(index, value), say("page.change")),
    ];
    return card(id, {
      notes: [say("overview.changes_note")],
      chart: rankedChart(bars, heading(index), onclick),
      columns,
      rows: changes,
      outagesOf: ({ feeder, cause }) => outagesIn(chosenPeriod(), cause ? { cause_class: cause } : { feeder }),
    });
  }

  async function changeCards(period) {
    const earlier = periodNamed(period.before);
    const [movers, now, before] = await Promise.all([
      loadForZone("movers", state.scope, period.part),
      loadProfile(period),
      loadProfile(earlier),
    ]);
    const feeders = where(movers, { period: period.key });
    const isCounted = feeders.every(
      (row) => row.saidi_contribution_minutes !== null && row.saidi_contribution_minutes_before !== null,
    );
    const [is, was] = [now, before].map((profile) => keyed(sumsByCause(profile), "cause"));
    const causes = [...new Set([...is.keys(), ...was.keys()])].map((cause) => ({
      cause,
      customer_minutes: is.get(cause)?.customer_minutes ?? 0,
      customer_minutes_before: was.get(cause)?.customer_minutes ?? 0,
    }));
    const index = isCounted ? "saidi_contribution_minutes" : "customer_minutes";
    return [
      feeders.length && changesCard("movers", feeders, index, column.feeder(), openFeeder),
      causes.length > 1 && changesCard("cause-changes", causes, "customer_minutes", column.cause()),
    ];
  }

  function freshnessCard() {
    const today = new Date(Date.now() - new Date().getTimezoneOffset() * 60000).toISOString();
    const age = (day) => Math.round((Date.parse(today.slice(0, 10)) - Date.parse(day.slice(0, 10))) / 86400000);
    const dated = (day) =>
      day ? `${dayText(day)}${age(day) > 0 ? ` (${say("overview.days_ago", { count: age(day) })})` : ""}` : DASH;
    const complete = site.months.findLast(isComplete);
    const unsettled = (site.unsettled.rejected ?? 0) + (site.unsettled.open ?? 0);
    const pairs = [
      ["last_outage", dated(site.last_outage)],
      ["last_file", dated(site.last_arrival)],
      ["last_month", complete ? longMonth(complete.month) : DASH],
      ["unsettled", unsettled ? link(number(unsettled), { period: "all" }, "data") : "0"],
    ];
    const list = facts(pairs.map(([key, value]) => [say(`overview.${key}`), value]));
    return card("freshness", { content: list, isWide: true });
  }

  async function content() {
    const period = chosenPeriod();
    const months = monthsAround(period, 12);
    const year = months.at(-1).year;
    const years = yearsOf(site.months).filter((each) => each <= year && each >= year - EARLIER_YEARS);
    const isForecast = state.scope === "reportable" && state.zone === null;
    const [leftOut, wholeBefore, rows, limits, outlooks, check] = await Promise.all([
      loadLeftOut(period),
      period.before && loadIndices(periodNamed(period.before), "all"),
      loadForZone("groups", state.scope, [...years, ...yearsOf(months), ...partsOf(period)]),
      load("targets", year),
      ...["outlook", "outlook_check"].map((name) => (isForecast ? load(name, "recent") : [])),
    ]);
    const byPeriod = keyed(rows, "period");
    const [now, before] = [byPeriod.get(period.key), byPeriod.get(period.before)];
    if (!now?.months_covered) return uncovered();

    const isCounted = now.customers_served !== null;
    const targets = where(limits, state.zone === null ? { level: "system" } : { level: "zone", name: state.zone });
    const [index, control] = mainIndexSwitch(isCounted);
    const target = targetFor(targets, index);
    const outlook = outlooks.find((row) => row.index === index && String(row.year) === year);
    const yearBefore = months.map(({ month }) => ({ month: addMonths(month, -12) }));
    const earlier = months.length <= 12 ? monthRows(yearBefore, byPeriod) : undefined;
    return [
      opening(
        overviewAnswer(now, before),
        leftOutNote({ ...leftOut, shown: now, wholeBefore }),
        ...caveats(now),
        say("page.lower_is_better"),
        period.kind !== "all" && !before?.months_covered && say("overview.no_before"),
      ),
      !isCounted &&
        adviceWith(sayHere(state.zone === null ? "overview.add_customers" : "feeders.add_counts"), offer("files")),
      indexTiles(now, before, [leftOut.whole, wholeBefore], targets),
      cumulativeCard(byPeriod, years, index, target, outlook, check, control),
      monthsCard(monthRows(months, byPeriod), index, {
        sets: "period",
        figures: site.headline,
        notes: [say("overview.months_note")],
        chartOptions: { earlier, height: 330, onclick: (month) => choose({ period: month }) },
      }),
      areComparable(now, before) && !now.earlier_totals && !before.earlier_totals && (await changeCards(period)),
      relreport.peersCard(period),
      freshnessCard(),
    ];
  }

  return { filters: ["period", "scope", "zone"], showsTotals: true, content };
})();
