// Causes: what should we fix?
relreport.page = (() => {
  const { site, theme } = relreport;
  const { state } = relreport.choices;
  const { say, number, percent, shareText, nameOf } = relreport.words;
  const { chosenPeriod, monthsOf, yearMonths, monthName, longMonth, whenAndWhere } = relreport.dates;
  const { pluck, where, keyed, total, largestFirst } = relreport.rows;
  const { grouped, loadForZone, summed, sumsByCause, loadProfile } = relreport.rows;
  const { advice, opening } = relreport.elements;
  const { column } = relreport.tables;
  const { hover, titled, hatched, gapMark, monthAxis, rankedChart, columnChart } = relreport.charts;
  const { card, causesCard, caveats, uncovered } = relreport.cards;
  const { blue: BLUE } = theme.colours;

  const BANDS = [0, 30, 60, 120, 180, 240, 480, 720, 1440]; // minutes, as in sql/site/profile.sql
  const sumColumns = () => column.indices("customers_interrupted", "customer_minutes");
  const NOTHING = { customers_interrupted: 0, customer_minutes: 0 };

  // A row of sums for each of `keys`, with the key in the column `name`. A key without rows gets zeros.
  function sumsFor(rows, keys, name, keyOf = (row) => row.key) {
    const found = keyed(summed(rows, keyOf), "key");
    return keys.map((each) => {
      const { key, ...sums } = found.get(String(each)) ?? NOTHING;
      return { [name]: each, ...sums };
    });
  }

  function wordingsCard(causes) {
    const sums = summed(
      causes.filter((row) => row.wording !== null),
      (row) => JSON.stringify([row.wording, row.key]),
    );
    const rows = largestFirst(sums, "customer_minutes").map(({ key, ...rest }) => ({
      wording: JSON.parse(key)[0],
      cause: JSON.parse(key)[1],
      ...rest,
    }));
    if (!rows.length) return null;
    const bars = rows.slice(0, 9).map((row) => ({
      label: row.wording,
      value: row.customer_minutes,
      text: number(row.customer_minutes),
      colour: theme.causes[row.cause],
    }));
    const columns = [column.text("wording", say("causes_page.wording")), column.cause(), ...sumColumns()];
    return card({
      id: "wordings",
      title: say("causes_page.wordings"),
      notes: [say("causes_page.wordings_note")],
      chart: rankedChart(bars, nameOf("customer_minutes")),
      columns,
      rows,
    });
  }

  // The mean of each month of the year over its complete months. A sum would favour those that occur more often.
  function seasonCard(causes, months) {
    const complete = grouped(
      months.filter((month) => month.is_covered && !month.is_partial),
      ({ month }) => month.slice(5),
    );
    if (complete.size < 2) return null;
    const counted = new Set([...complete.values()].flat().map(({ month }) => month));
    const names = yearMonths().map((month) => month.slice(5));
    const rows = sumsFor(
      causes.filter((row) => counted.has(row.month)),
      names,
      "month_of_year",
      (row) => row.month.slice(5),
    ).map((row) => {
      const count = complete.get(row.month_of_year)?.length ?? 0;
      return {
        month_of_year: row.month_of_year,
        months: count,
        mean_customer_minutes: count ? row.customer_minutes / count : null,
      };
    });
    const name = (row) => monthName(`2000-${row.month_of_year}`);
    const labels = rows.map((row) => name(row).slice(0, 3));
    return card({
      id: "season",
      title: say("causes_page.season"),
      notes: [say("causes_page.season_note", { month: name(largestFirst(rows, "mean_customer_minutes")[0]) })],
      rows,
      chart: columnChart(labels, pluck(rows, "mean_customer_minutes"), ["", nameOf("customer_minutes")]),
      columns: [
        column.text("month_of_year", say("terms.month"), name),
        column.count("months", say("terms.months_covered")),
        column.index("customer_minutes", "mean_customer_minutes"),
      ],
    });
  }

  function hourCard(profile) {
    const rows = sumsFor(where(profile, { kind: "hour" }), [...Array(24).keys()], "hour");
    const clock = (hour) => `${String(hour).padStart(2, "0")}:00`;
    const { hour } = largestFirst(rows, "customer_minutes")[0];
    const labels = rows.map((row) => clock(row.hour));
    return card({
      id: "hours",
      title: say("causes_page.hours"),
      notes: [say("causes_page.hours_note", { from: clock(hour), to: clock(hour + 1) })],
      rows,
      chart: columnChart(labels, pluck(rows, "customer_minutes"), ["", nameOf("customer_minutes")], { every: 4 }),
      columns: [column.text("hour", say("terms.start"), (row) => clock(row.hour)), ...sumColumns()],
    });
  }

  function restorationCard(profile) {
    const sums = sumsFor(where(profile, { kind: "band" }), BANDS, "over_minutes");
    const all = total(sums, "customers_interrupted");
    const rows = sums.map((row) => ({ ...row, share: row.customers_interrupted / all }));
    const hours = (minutes) => (minutes === 30 ? "½" : minutes / 60);
    const label = (at) =>
      at === 0 ? "≤½" : BANDS[at + 1] ? `${hours(BANDS[at])}–${hours(BANDS[at + 1])}` : `>${hours(BANDS[at])}`;
    const over = (minutes) =>
      total(
        rows.filter((row) => row.over_minutes >= minutes),
        "share",
      );
    return card({
      id: "restoration",
      title: say("causes_page.restoration"),
      notes: [say("causes_page.restoration_note", { within: shareText(1 - over(180)), over: shareText(over(720)) })],
      rows,
      chart: columnChart(
        BANDS.map((_, at) => label(at)),
        pluck(rows, "customers_interrupted"),
        [say("causes_page.hours_off"), nameOf("customers_interrupted")],
        { written: rows.map((row) => shareText(row.share)) },
      ),
      columns: [
        column.text("over_minutes", say("causes_page.hours_off"), (row) => label(BANDS.indexOf(row.over_minutes))),
        ...sumColumns(),
      ],
    });
  }

  function plannedCard(causes, months) {
    const title = say("causes_page.planned");
    const isPlanned = (row) => row.key === "planned";
    if (!causes.some(isPlanned)) {
      const isLeftOut =
        ["unplanned", "normalized"].includes(state.scope) ||
        (state.scope === "reportable" && site.planned_weight === 0);
      return card({
        id: "planned",
        title,
        notes: [say(isLeftOut ? "causes_page.planned_left_out" : "causes_page.no_planned")],
      });
    }
    const names = months.map(({ month }) => month);
    const [planned, unplanned] = [causes.filter(isPlanned), causes.filter((row) => !isPlanned(row))].map((rows) =>
      sumsFor(rows, names, "month", (row) => row.month),
    );
    const rows = months.map(({ month, is_covered, is_partial }, at) => ({
      month,
      partial: is_partial,
      unplanned_customer_minutes: is_covered ? unplanned[at].customer_minutes : null,
      planned_customer_minutes: is_covered ? planned[at].customer_minutes : null,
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
      xaxis: monthAxis(names, width),
      yaxis: titled(nameOf("customer_minutes")),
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
    return card({ id: "planned", title, notes, chart, columns, rows });
  }

  async function content() {
    const period = chosenPeriod();
    const [profile, groups] = await Promise.all([loadProfile(period), loadForZone("groups", state.scope, period.part)]);
    const now = keyed(groups, "period").get(period.key);
    if (!now?.months_covered) return uncovered();
    const causes = where(profile, { kind: "cause" });
    const sums = largestFirst(sumsByCause(profile), "customer_minutes");
    const all = total(sums, "customer_minutes");
    if (!all) return [opening(say("causes_page.quiet", whenAndWhere()), ...caveats(now))];
    const first = sums.find((row) => !["unknown", "planned"].includes(row.key));
    const unknown = (keyed(sums, "key").get("unknown")?.customer_minutes ?? 0) / all;
    const answer = first
      ? say(first === sums[0] ? "causes_page.answer" : "causes_page.answer_known", {
          ...whenAndWhere(),
          cause: say(`causes.${first.key}`).toLowerCase(),
          share: percent(first.customer_minutes / all),
        })
      : say("causes_page.none_known", whenAndWhere());
    const planned =
      sums[0].key === "planned" &&
      say("causes_page.planned_first", { share: shareText(sums[0].customer_minutes / all) });
    return [
      opening([answer, planned].filter(Boolean).join(" "), ...caveats(now)),
      unknown > 0.2 && advice(say("causes_page.unknown_advice", { share: percent(unknown) })),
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
