// Causes: what should we fix?
relreport.page = (() => {
  const { site, theme } = relreport;
  const { state } = relreport.choices;
  const { say, term, number, percent, shareText, nameOf } = relreport.words;
  const { causeName, causeColour } = relreport.words;
  const { chosenPeriod, outagesIn, monthsOf, isComplete, yearMonths } = relreport.dates;
  const { monthName, shortName, longMonth, whenAndWhere } = relreport.dates;
  const { opening } = relreport.elements;
  const { offer, sayHere, adviceWith } = relreport.workbench;
  const { pluck, where, total, largestFirst, sumsOf, sumsByCause, loadProfile, loadIndices } = relreport.rows;
  const { column } = relreport.tables;
  const { hover, hatched, gapMark, monthAxis, rankedChart, columnChart } = relreport.charts;
  const { card, causesCard, caveats, uncovered } = relreport.cards;
  const { leftOutNote, loadLeftOut } = relreport.leftOut;
  const { blue: BLUE } = theme.colours;

  const BANDS = [0, 30, 60, 120, 180, 240, 480, 720, 1440]; // minutes, as in sql/site/profile.sql
  const sumColumns = () => column.indices("customers_interrupted", "customer_minutes");

  // A row of sums for each of `keys`, with the key in the column `name`. A key without rows gets zeros.
  const sumsFor = (rows, keys, name) =>
    keys.map((key) => ({ [name]: key, ...sumsOf(where(rows, { key: String(key) })) }));

  function wordingsCard(causes) {
    const worded = causes.filter((row) => row.wording !== null);
    const groups = Map.groupBy(worded, (row) => JSON.stringify([row.wording, row.key]));
    const sums = [...groups.values()].map((own) => ({ wording: own[0].wording, cause: own[0].key, ...sumsOf(own) }));
    const rows = largestFirst(sums, "customer_minutes");
    if (!rows.length) return null;
    const bars = rows.slice(0, 9).map((row) => ({
      label: row.wording,
      value: row.customer_minutes,
      text: number(row.customer_minutes),
      colour: causeColour(row.cause),
    }));
    const columns = [column.text("wording"), column.cause(), ...sumColumns()];
    return card("wordings", {
      notes: [say("causes_page.wordings_note")],
      chart: rankedChart(bars, nameOf("customer_minutes")),
      columns,
      rows,
    });
  }

  // The mean of each month of the year over its complete months. A sum would favour those that occur more often.
  function seasonCard(causes, months) {
    const complete = Map.groupBy(pluck(months.filter(isComplete), "month"), (month) => month.slice(5));
    if (complete.size < 2) return null;
    const rows = yearMonths().map((month) => {
      const own = complete.get(month.slice(5)) ?? [];
      const { customer_minutes } = sumsOf(causes.filter((row) => own.includes(row.month)));
      const mean_customer_minutes = own.length ? customer_minutes / own.length : null;
      return { month_of_year: month.slice(5), months: own.length, mean_customer_minutes };
    });
    const name = (row) => monthName(`2000-${row.month_of_year}`);
    const labels = yearMonths().map(shortName);
    return card("season", {
      notes: [say("causes_page.season_note", { month: name(largestFirst(rows, "mean_customer_minutes")[0]) })],
      rows,
      chart: columnChart(labels, pluck(rows, "mean_customer_minutes"), ["", nameOf("customer_minutes")]),
      columns: [
        column.text("month_of_year", name, term("month")),
        column.count("months", term("months_covered")),
        column.index("customer_minutes", "mean_customer_minutes"),
      ],
    });
  }

  function hourCard(profile) {
    const rows = sumsFor(where(profile, { kind: "hour" }), [...Array(24).keys()], "hour");
    const clock = (hour) => `${String(hour).padStart(2, "0")}:00`;
    const { hour } = largestFirst(rows, "customer_minutes")[0];
    const labels = rows.map((row) => clock(row.hour));
    return card("hours", {
      notes: [say("causes_page.hours_note", { from: clock(hour), to: clock(hour + 1) })],
      rows,
      chart: columnChart(labels, pluck(rows, "customer_minutes"), ["", nameOf("customer_minutes")], { every: 4 }),
      columns: [column.text("hour", (row) => clock(row.hour), term("start")), ...sumColumns()],
    });
  }

  function restorationCard(profile) {
    const sums = sumsFor(where(profile, { kind: "band" }), BANDS, "over_minutes");
    const all = total(sums, "customers_interrupted");
    const rows = sums.map((row) => ({ ...row, share: row.customers_interrupted / all }));
    const hours = (minutes) => (minutes === 30 ? "½" : minutes / 60);
    function label({ over_minutes: from }) {
      const to = BANDS.find((each) => each > from);
      return from === 0 ? "≤½" : to ? `${hours(from)}–${hours(to)}` : `>${hours(from)}`;
    }
    const over = (minutes) => total(rows.slice(BANDS.indexOf(minutes)), "share");
    const axisTitles = [say("causes_page.hours_off"), nameOf("customers_interrupted")];
    const written = rows.map((row) => shareText(row.share));
    return card("restoration", {
      notes: [say("causes_page.restoration_note", { within: shareText(1 - over(180)), over: shareText(over(720)) })],
      rows,
      chart: columnChart(rows.map(label), pluck(rows, "customers_interrupted"), axisTitles, { written }),
      columns: [column.text("over_minutes", label, say("causes_page.hours_off")), ...sumColumns()],
    });
  }

  function plannedCard(causes, months) {
    const planned = where(causes, { key: "planned" });
    const unplanned = causes.filter((row) => row.key !== "planned");
    if (!planned.length) {
      const isLeftOut =
        ["unplanned", "normalized"].includes(state.scope) ||
        (state.scope === "reportable" && site.planned_weight === 0);
      return card("planned", { notes: [say(isLeftOut ? "causes_page.planned_left_out" : "causes_page.no_planned")] });
    }
    const minutesIn = (own, month) => total(where(own, { month }), "customer_minutes");
    const rows = months.map(({ month, is_covered, is_partial }) => ({
      month,
      partial: is_partial,
      unplanned_customer_minutes: is_covered ? minutesIn(unplanned, month) : null,
      planned_customer_minutes: is_covered ? minutesIn(planned, month) : null,
    }));
    const bars = (kind, color) => ({
      type: "bar",
      name: say(`scope_names.${kind}`),
      x: [...rows.keys()],
      y: rows.map((row) => row[`${kind}_customer_minutes`]),
      marker: { color, pattern: hatched(rows, color) },
      hovertext: rows.map((row) =>
        hover(longMonth(row.month), `${say(`scope_names.${kind}`)}: ${number(row[`${kind}_customer_minutes`])}`),
      ),
    });
    const chart = (width) => ({
      traces: [bars("unplanned", BLUE), bars("planned", theme.causes.planned)],
      annotations: [...rows.keys()].filter((at) => !months[at].is_covered).map((x) => gapMark(x, false)),
      barmode: "stack",
      xaxis: monthAxis(pluck(months, "month"), width),
      yaxis: { title: nameOf("customer_minutes") },
    });
    const share = total(planned, "customer_minutes") / total(causes, "customer_minutes");
    const notes = [
      say("causes_page.planned_note", { share: shareText(share) }),
      months.some((month) => !month.is_covered) && say("page.crosses"),
      months.some((month) => month.is_partial) && say("page.hatched"),
    ];
    const columns = [
      column.month("month"),
      ...["unplanned", "planned"].map((kind) => column.count(`${kind}_customer_minutes`, say(`scope_names.${kind}`))),
    ];
    return card("planned", { notes, chart, columns, rows, outagesOf: (row) => outagesIn({ first: row.month }) });
  }

  async function content() {
    const period = chosenPeriod();
    const [profile, now, leftOut] = await Promise.all([loadProfile(period), loadIndices(period), loadLeftOut(period)]);
    if (!now?.months_covered) return uncovered();
    const causes = where(profile, { kind: "cause" });
    const sums = largestFirst(sumsByCause(profile), "customer_minutes");
    const all = total(sums, "customer_minutes");
    if (!all) return [opening(say("causes_page.quiet", whenAndWhere()), leftOutNote(leftOut), ...caveats(now))];
    const first = sums.find((row) => !["unknown", "planned"].includes(row.cause));
    const unknown = total(where(sums, { cause: "unknown" }), "customer_minutes") / all;
    const answer = first
      ? say(first === sums[0] ? "causes_page.answer" : "causes_page.answer_known", {
          ...whenAndWhere(),
          cause: causeName(first.cause).toLowerCase(),
          share: percent(first.customer_minutes / all),
        })
      : say("causes_page.none_known", whenAndWhere());
    const planned =
      sums[0].cause === "planned" &&
      say("causes_page.planned_first", { share: shareText(sums[0].customer_minutes / all) });
    return [
      opening([answer, planned], leftOutNote(leftOut), ...caveats(now)),
      unknown > 0.2 &&
        adviceWith(sayHere("causes_page.unknown_advice", { share: percent(unknown) }), offer("causes"), offer("files")),
      causesCard(sums, say("causes_page.ranked"), [say("causes_page.ranked_note")]),
      wordingsCard(causes),
      seasonCard(causes, monthsOf(period)),
      hourCard(profile),
      restorationCard(profile),
      plannedCard(causes, monthsOf(period)),
    ];
  }

  return { filters: ["period", "scope", "zone"], content };
})();
