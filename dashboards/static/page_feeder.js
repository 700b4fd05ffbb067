// One feeder: what happened here?
relreport.page = (() => {
  const { site, theme } = relreport;
  const { state, choose } = relreport.choices;
  const { DASH, words, say, term, number, nameOf } = relreport.words;
  const { causeName, causeColour } = relreport.words;
  const { heading, figure, amount, feederName, sentences, inOrder } = relreport.words;
  const { periodNamed, chosenPeriod, isWithin, outagesIn, monthsOf, yearsOf } = relreport.dates;
  const { monthsAround, longMonth, momentText, spanText, whenAndWhere } = relreport.dates;
  const { leadOf } = relreport.words;
  const { make, advice, opening, chooser, mainIndexSwitch } = relreport.elements;
  const { isServed, outagesLink, offer, sayHere, adviceWith } = relreport.workbench;
  const { load, loadFeeders, where, keyed, total, largestFirst, feederPlaces, isInZone } = relreport.rows;
  const { column, comparisonColumns } = relreport.tables;
  const { tint, escaped, hover, rowAxis, monthRows } = relreport.charts;
  const { card, causesCard, monthsCard, indexTiles, caveats } = relreport.cards;
  const { leftOutNote } = relreport.leftOut;
  const { blue: BLUE, orange: ORANGE, teal: TEAL } = theme.colours;

  let wantsOutages = "month" in state; // whether to scroll to them once the page is drawn

  const leftOutBy = (row) =>
    ({
      all: null,
      unplanned: row.left_out_of_normalized === "planned" ? "planned" : null,
      normalized: row.left_out_of_normalized,
      reportable: row.left_out_of_reportable,
    })[state.scope];

  function scrollToOutages() {
    if (wantsOutages) document.getElementById("outages")?.scrollIntoView({ block: "nearest" });
    wantsOutages = false;
  }

  function showOutages(month) {
    wantsOutages = true;
    if (month === state.month) scrollToOutages();
    else choose({ month });
  }

  async function loadOutages(place, months) {
    const [rows, files] = await Promise.all([load("outages", place.bucket, yearsOf(months)), load("files", "ledger")]);
    const names = keyed(files, "file_id");
    const span = { first: months[0].month, last: months.at(-1).month };
    return rows
      .filter((row) => row.feeder === place.feeder && isWithin(row.start.slice(0, 7), span))
      .map((row) => {
        const { left_out_of_normalized, left_out_of_reportable, file_id, ...rest } = row;
        const rule = leftOutBy(row);
        const weight = rule === null ? 1 : rule === "planned_weight" ? site.planned_weight : 0;
        return {
          ...rest,
          file: names.get(file_id)?.file ?? say("decisions.add"),
          left_out_by: rule,
          counted_customer_minutes: weight * row.customer_minutes,
        };
      });
  }

  const isUnlisted = (months) =>
    yearsOf(months.filter((month) => month.is_covered)).some((year) => !site.listed.includes(year));

  // What stands in for outages that the site does not list: a link to them, or the command that gives them.
  function unlistedAdvice(command, { feeder }, span) {
    if (isServed) return adviceWith(sayHere("feeder.unlisted"), outagesLink(outagesIn(span, { feeder })));
    const option = feeder === null ? "" : ` --feeder "${feeder}"`;
    return [advice(say("feeder.unlisted")), make("code", {}, `relreport ${command}${option} --scope ${state.scope}`)];
  }

  async function outagesCard(place, months, month) {
    const span = month ? months.filter((each) => each.month === month) : monthsOf(chosenPeriod());
    const options = [
      [null, say("feeder.whole_period")],
      ...months.map((each) => [each.month, longMonth(each.month)]).reverse(),
    ];
    const control = chooser("month", options, month);
    const ends = { first: span[0].month, last: span.at(-1).month };
    const title = say("feeder.outages", { span: spanText(ends) });
    const common = { title, control, isWide: true };
    if (!span.some((each) => each.is_covered)) return card("outages", { ...common, notes: [say("feeder.uncovered")] });
    if (isUnlisted(span))
      return card("outages", { ...common, content: unlistedAdvice(`explain saidi ${span[0].month}`, place, ends) });
    const rows = (await loadOutages(place, span)).sort(
      (a, b) => b.counted_customer_minutes - a.counted_customer_minutes || inOrder(a.start, b.start) || a.line - b.line,
    );
    const counts = (row) =>
      [row.left_out_by && words().rules[row.left_out_by], !row.is_sustained && say("feeder.momentary")]
        .filter(Boolean)
        .join(", ");
    const columns = [
      column.text("start", (row) => momentText(row.start)),
      column.index("customer_minutes", "counted_customer_minutes", say("feeder.counted")),
      column.text("cause", (row) => [
        make("i.swatch", { style: `background: ${causeColour(row.cause_class)}` }),
        row.cause ?? causeName(row.cause_class),
      ]),
      column.decimal("duration_minutes", 1, term("duration")),
      column.count("customers_affected"),
      rows.some(counts) && column.text("left_out_by", counts, term("left_out")),
      rows.some((row) => row.outage_id) && column.text("outage_id", (row) => row.outage_id ?? DASH, term("outage")),
      column.text("line", (row) => `${row.file}:${row.line}`, term("origin")),
    ];
    const notes = [
      say("feeder.outages_note", { count: rows.length, minutes: number(total(rows, "counted_customer_minutes")) }),
    ];
    // This table has the rows that the scope leaves out, too.
    const content = outagesLink({ ...ends, scope: "all", feeder: place.feeder }, say("offers.open"));
    return card("outages", {
      ...common,
      notes,
      columns,
      rows,
      content,
      step: 15,
      sortedBy: "counted_customer_minutes",
    });
  }

  async function feederCausesCard(place, period) {
    const title = say("pages.causes");
    if (isUnlisted(monthsOf(period))) {
      const command = `indices --by cause --period all --from ${period.first} --to ${period.last}`;
      return card("causes", { title, content: unlistedAdvice(command, place, period) });
    }
    const rows = (await loadOutages(place, monthsOf(period))).filter((row) => row.counted_customer_minutes > 0);
    const sums = [...Map.groupBy(rows, (row) => row.cause_class)].map(([cause, own]) => ({
      cause,
      customer_minutes: total(own, "counted_customer_minutes"),
    }));
    return causesCard(sums, title, [say("feeder.causes_note")], { feeder: place.feeder });
  }

  // The customer-minutes that the scope takes from each of a feeder's outages, if the site lists them.
  async function loadTaken(place, period) {
    const rows = isUnlisted(monthsOf(period)) ? [] : await loadOutages(place, monthsOf(period));
    const taken = rows
      .filter((row) => row.left_out_by && row.is_sustained)
      .map((row) => ({
        rule: row.left_out_by,
        day: row.left_out_by === "major_event_day" && row.start.slice(0, 10),
        customer_minutes: row.customer_minutes - row.counted_customer_minutes,
      }));
    return { taken, all: total(rows, "customer_minutes") };
  }

  // Each index on its own line: the range that chance allows, the prediction, and what happened.
  async function predictionCard(place) {
    const [found, [about]] = await Promise.all([load("comparison", place.bucket, "model"), load("about", "model")]);
    const rows = ["saidi_minutes", "saifi", "maifi", "outages"].flatMap((index) =>
      where(found, { feeder: place.feeder, index }),
    );
    if (!rows.length) {
      const why = site.has_model
        ? say("feeder.not_modelled")
        : sentences(say("model.none"), sayHere("model.none_advice"));
      return card("prediction", { content: adviceWith(why, offer("model")) });
    }
    const y = [...rows.keys()];
    const at = (key) =>
      rows.map((row) =>
        (row[key] ?? null) === null ? null : row[key] / (Math.max(row.high, row.observed, row.calibrated ?? 0) || 1),
      );
    const points = (key, marker) => ({
      name: term(key),
      y,
      x: at(key),
      marker,
      cliponaxis: true,
      hovertext: rows.map((row) => hover(`${term(key)}: ${amount(row.index, row[key])}`)),
    });
    const chart = () => ({
      traces: [
        {
          type: "bar",
          orientation: "h",
          name: say("model.range"),
          y,
          base: at("low"),
          x: at("high").map((high, n) => high - at("low")[n]),
          width: 0.22,
          marker: { color: tint(BLUE, 0.3) },
          hovertext: rows.map((row) => hover(`${figure(row.index, row.low)} ${DASH} ${amount(row.index, row.high)}`)),
        },
        points("predicted", { symbol: "line-ns-open", size: 11, color: BLUE, line: { width: 3 } }),
        {
          y: y.map((each) => each + 0.3),
          x: at("predicted"),
          text: rows.map((row) => figure(row.index, row.predicted)),
        },
        points("calibrated", { symbol: "diamond-open", size: 12, color: TEAL, line: { width: 2 } }),
        {
          ...points("observed", { size: 10, color: ORANGE }),
          text: rows.map((row) => figure(row.index, row.observed)),
          textposition: "top center",
        },
      ],
      height: 60 + 62 * rows.length,
      xaxis: { showticklabels: false, zeroline: true, range: [0, 1.1] },
      yaxis: rowAxis(rows.map((row) => `<b>${escaped(heading(row.index))}</b><br>${say(`statuses.${row.verdict}`)}`)),
    });
    const notes = [
      say("feeder.prediction_note", { span: spanText({ first: about.first_month, last: about.last_month }) }),
      words().scopes.normalized,
    ];
    return card("prediction", { notes, chart, rows, columns: comparisonColumns().slice(1) });
  }

  // The feeder in the address, else the zone's worst.
  async function chosenPlace(places, period) {
    if ("feeder" in state) return places.get(state.feeder === " " ? null : state.feeder);
    const ranked = ["month", "quarter"].includes(period.kind) ? periodNamed("latest") : period;
    const rows = where(await load("feeders", "whole", state.scope, ranked.part), { period: ranked.key });
    const own = rows.filter((row) => row.feeder !== null && isInZone(places.get(row.feeder)));
    return places.get(largestFirst(own, site.ranked_by)[0]?.feeder) ?? [...places.values()].find(isInZone);
  }

  async function content() {
    const period = chosenPeriod();
    const places = await feederPlaces(period);
    const place = await chosenPlace(places, period);
    const options = [...places.values()]
      .filter((each) => each === place || isInZone(each))
      .map(({ feeder }) => [feeder ?? " ", feederName(feeder)]);
    if (!place) options.unshift([null, ""]);
    const select = chooser("feeder", options, place ? (place.feeder ?? " ") : null, { month: null });
    const picker = (site.has_feeders || !place) && make("div.picker", {}, select);
    if (!place) return [opening(say("feeder.unknown", { feeder: state.feeder ?? "" })), picker];

    const months = monthsAround(period, 24);
    const [monthly, inScope, inAll, leftOut, limits] = await Promise.all([
      load("feeders", place.bucket, state.scope, yearsOf(months)),
      loadFeeders(period, state.scope, place.bucket),
      loadFeeders(period, "all", place.bucket),
      loadTaken(place, period),
      load("targets", months.at(-1).year),
    ]);
    const own = { feeder: place.feeder };
    const byPeriod = keyed(where(monthly, own), "period");
    const [now, before, whole, wholeBefore] = [...inScope, ...inAll].map((rows) => where(rows, own)[0]);
    const about = {
      ...whenAndWhere(),
      feeder: place.feeder ?? say(site.has_feeders ? "feeder.unnamed" : "feeder.system"),
    };
    if (!now?.months_covered) return [opening(say("feeder.no_figures", about)), picker];

    const isCounted = now.customers_served !== null;
    const [index, control] = mainIndexSwitch(isCounted);
    const month = months.some((each) => each.month === state.month) ? state.month : null;
    const shown = monthRows(months, byPeriod);
    const [worst] = largestFirst(
      shown.filter((row) => isWithin(row.period, period)),
      "customer_minutes",
    );
    const answer = [
      say(!now.customers_interrupted ? "feeder.quiet" : isCounted ? "feeder.answer" : "feeder.uncounted", {
        ...about,
        index: nameOf(leadOf(now)),
        value: amount(leadOf(now), now[leadOf(now)]),
        minutes: number(now.customer_minutes),
      }),
      now.customer_minutes > 0 &&
        now.months_covered > 1 &&
        say("feeder.worst_month", { month: longMonth(worst.period) }),
    ];
    const placeNotes = [
      place.zone && `${term("zone")}: ${place.zone}.`,
      place.substation && `${term("substation")}: ${place.substation}.`,
      isCounted && `${nameOf("customers_served")}: ${number(now.customers_served)}.`,
    ];
    return [
      opening(answer, leftOutNote({ ...leftOut, whole, shown: now, wholeBefore }), ...placeNotes, ...caveats(now, own)),
      picker,
      !site.has_feeders
        ? adviceWith(sentences(say("feeders.none"), sayHere("feeders.none_advice")), offer("files"))
        : !isCounted && place.feeder !== null && adviceWith(say("feeders.add_counts"), offer("files")),
      indexTiles(now, before, [whole, wholeBefore], where(limits, { level: "feeder", name: place.feeder })),
      monthsCard(shown, index, {
        sets: "month",
        conditions: own,
        figures: isCounted ? site.headline : ["saidi_contribution_minutes", "caidi_minutes"],
        notes: [say("feeder.months_note"), months[0].month < period.first && say("feeder.paler")],
        chartOptions: { marked: month, onclick: showOutages },
        control,
        isWide: true,
      }),
      ...(await Promise.all([
        outagesCard(place, months, month),
        feederCausesCard(place, period),
        predictionCard(place),
      ])),
    ];
  }

  return { filters: ["period", "scope", "zone"], afterwards: scrollToOutages, content };
})();
