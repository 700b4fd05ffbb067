// The model: can we trust it?
relreport.page = (() => {
  const { site, theme } = relreport;
  const { state, openFeeder } = relreport.choices;
  const { DASH, words, say, term, number, percent, heading, nameOf, scaled, figure, amount, inOrder } = relreport.words;
  const { periodNamed, addMonths, shortMonth, spanText, yearText, whenAndWhere } = relreport.dates;
  const { meaning, advice, opening, indexSwitch } = relreport.elements;
  const { offer, sayHere, adviceWith, instructions } = relreport.workbench;
  const { load, allBuckets, where, largestFirst, feederPlaces, isInZone } = relreport.rows;
  const { column, comparisonColumns } = relreport.tables;
  const { tint, hover, clipped, guide, rankedChart } = relreport.charts;
  const { card, warningsCard, tile, tiles } = relreport.cards;
  const { networkCards } = relreport.modelNetwork;
  const { teal: TEAL, grey: GREY } = theme.colours;

  const isContradicted = (row) => row.verdict.startsWith("too");

  // Observed against a prediction, with the line on which the two are equal.
  function scatter(rows, index, keys, traces) {
    const reach = (each) =>
      1.08 * Math.max(...rows.flatMap((row) => each.map((key) => scaled(index, row[key]) ?? 0))) || 1;
    const [right, top] = [reach(keys), reach([...keys, "observed"])];
    return () => ({
      traces: [guide([0, right], [0, right], { color: GREY, dash: "dash", width: 1 }), ...traces],
      height: 380,
      xaxis: { title: say("model.predicted_axis", { index: heading(index) }), range: [0, right] },
      yaxis: { title: say("model.observed_axis", { index: heading(index) }), range: [0, top] },
      onclick: openFeeder,
    });
  }

  function points(rows, index, key, name, color, symbol) {
    return {
      name,
      x: rows.map((row) => scaled(index, row[key])),
      y: rows.map((row) => scaled(index, row.observed)),
      customdata: rows.map((row) => row.feeder),
      marker: { color, symbol, size: rows.length > 300 ? 5 : 9 },
      hovertext: rows.map((row) =>
        hover(row.feeder, ...[key, "observed"].map((each) => `${term(each)}: ${amount(index, row[each])}`)),
      ),
    };
  }

  function segments(rows, index, [x0, y0, x1, y1], line, name) {
    const along = (from, to) => rows.flatMap((row) => [scaled(index, row[from]), scaled(index, row[to]), null]);
    return guide(along(x0, x1), along(y0, y1), line, name);
  }

  function verdictsCard(rows, index, control) {
    const marks = Object.entries(theme.verdicts).map(([verdict, { colour, symbol }]) =>
      points(where(rows, { verdict }), index, "predicted", say(`statuses.${verdict}`), theme.colours[colour], symbol),
    );
    const ranges = segments(
      rows,
      index,
      ["predicted", "low", "predicted", "high"],
      { color: tint(GREY, 0.35), width: 4 },
      say("model.range"),
    );
    const furthest = rows
      .filter(isContradicted)
      .sort((a, b) => Math.abs(b.observed - b.predicted) - Math.abs(a.observed - a.predicted))
      .slice(0, 2);
    const names = {
      ...points(furthest, index, "predicted"),
      mode: "text",
      text: furthest.map((row) => `${clipped(row.feeder, 20)}\u00a0\u00a0`),
      textposition: "middle left",
    };
    const chart = scatter(rows, index, ["predicted"], [ranges, names, ...marks]);
    return card("verdicts", { notes: [say("model.against_note")], control, chart, rows, columns: comparisonColumns() });
  }

  function calibrationCard(all, index, about) {
    const rows = all.filter((row) => row.calibrated !== null);
    if (!rows.length)
      return card("calibration", {
        content:
          about.version === null
            ? adviceWith(sayHere("model.not_calibrated"), offer("model"))
            : advice(say("model.not_this_index")),
      });
    const traces = [
      segments(rows, index, ["predicted", "observed", "calibrated", "observed"], { color: tint(GREY, 0.45), width: 1 }),
      points(rows, index, "predicted", say("model.before"), GREY, "circle-open"),
      points(rows, index, "calibrated", say("model.after"), TEAL, "diamond"),
    ];
    const losses = {
      version: about.version,
      months: about.held_out
        ?.split(/\.\.|, /)
        .map(shortMonth)
        .join(` ${DASH} `),
      loss: number(about.loss, 3),
      rival: number(about.rival_loss, 3),
    };
    const notes = [
      say(about.is_in_force ? "model.in_force" : "model.not_in_force", losses),
      about.held_out && say("model.held_out", losses),
      say("model.calibration_note"),
    ];
    return card("calibration", {
      notes,
      chart: scatter(rows, index, ["predicted", "calibrated"], traces),
      rows,
      columns: comparisonColumns(),
    });
  }

  function backtestCard(scores, wanted) {
    const index = scores.some((row) => row.index === wanted) ? wanted : scores[0]?.index;
    const rows = scores.filter((row) => row.index === index);
    if (!rows.length) return card("backtest", { notes: [say("model.no_backtest")] });
    const method = (row) => say(`methods.${row.method}`);
    const bars = largestFirst(rows, "error")
      .reverse()
      .map((row) => ({
        label: method(row),
        value: scaled(index, row.error),
        text: `${figure(index, row.error)} (${percent(row.coverage)})`,
        colour: row.method === "calibrated" ? TEAL : GREY,
      }));
    const columns = [
      column.text("method", method),
      column.index(index, "error", say("model.error")),
      column.share("coverage"),
      column.index(index, "width", say("model.width")),
    ];
    const notes = [say("model.backtest_note", { year: yearText(rows[0].year) })];
    return card("backtest", {
      notes,
      chart: rankedChart(bars, `${say("model.error")}: ${heading(index)}`),
      columns,
      rows,
    });
  }

  // The system's observed over predicted: in each whole year, and in the twelve months before each validation.
  function driftCard(runs, years, index) {
    const lastMonthOf = (year) => site.months.findLast((each) => each.year === String(year)).month;
    const yearly = where(years, { index }).filter((row) => row.ratio !== null);
    const rows = where(runs, { index });
    if (!rows.length && !yearly.length) return null;
    const day = (month) => `${month}-15`;
    const months = [
      ...new Set([...yearly.map((row) => lastMonthOf(row.year)), ...rows.map((row) => row.last_month)]),
    ].sort();
    const span = [day(addMonths(months[0], -2)), day(addMonths(months.at(-1), 2))];
    const ticks = months.filter((_, at) => (months.length - 1 - at) % Math.ceil(months.length / 6) === 0);
    const marks = Object.entries(theme.verdicts).map(([verdict, { colour, symbol }]) => {
      const own = where(rows, { verdict });
      return {
        name: say(`statuses.${verdict}`),
        mode: "markers",
        x: own.map((row) => day(row.last_month)),
        y: own.map((row) => row.latest_ratio),
        marker: { color: theme.colours[colour], symbol, size: 10 },
        hovertext: own.map((row) => hover(shortMonth(row.last_month), number(row.latest_ratio, 2))),
      };
    });
    const byYear = {
      name: say("model.whole_years"),
      mode: "lines+markers",
      x: yearly.map((row) => day(lastMonthOf(row.year))),
      y: yearly.map((row) => row.ratio),
      line: { color: GREY, width: 1.5 },
      marker: { color: GREY, size: 5 },
      hovertext: yearly.map((row) => hover(yearText(row.year), number(row.ratio, 2))),
    };
    const top = 1.15 * Math.max(1, ...yearly.map((row) => row.ratio), ...rows.map((row) => row.latest_ratio));
    const chart = () => ({
      traces: [guide(span, [1, 1], { color: GREY, dash: "dash", width: 1 }), byYear, ...marks],
      height: 300,
      xaxis: { type: "date", range: span, tickvals: ticks.map(day), ticktext: ticks.map(shortMonth) },
      yaxis: { title: say("model.ratio_axis", { index: nameOf(index) }), range: [0, top] },
    });
    const columns = [
      column.text("last_month", (row) => shortMonth(row.last_month)),
      column.status("verdict"),
      ...["ratio", "latest_ratio"].map((key) => column.decimal(key, 2)),
      column.count("feeders_contradicted"),
    ];
    return card("drift", { notes: [say("model.drift_note")], chart, columns, rows: [...rows].reverse() });
  }

  // The system has a test of its own, which can fail though no one feeder does.
  function systemVerdict(rows) {
    const first = (chosen) => chosen.find((row) => row.index === "saidi_minutes") ?? chosen[0];
    const off = first(rows.filter(isContradicted));
    if (off) {
      const isOfWhole = off.verdict === off.whole_verdict;
      const ratio = isOfWhole ? off.ratio : off.latest_ratio;
      const key = ratio === null ? "unpredicted" : isOfWhole ? "off" : "off_lately";
      return say(`model.system_${key}`, { index: nameOf(off.index), ratio: number(ratio, 2) });
    }
    const row = first(rows.filter((each) => each.verdict === "consistent" && each.ratio_high !== null));
    const bounds = row && { index: nameOf(row.index), low: number(row.ratio_low, 2), high: number(row.ratio_high, 2) };
    return bounds && say("model.system_within", bounds);
  }

  function factorsCard(rows, about) {
    const factors = ["frequency_factor", "momentary_factor", "duration_factor", "credibility"];
    const columns = [column.feeder(), ...factors.map((key) => column.decimal(key, 2))];
    return card("factors", {
      notes: [say(about.is_in_force ? "model.factors_note" : "model.factors_unused", { version: about.version })],
      columns,
      rows,
      step: 6,
      sortedBy: "frequency_factor",
    });
  }

  async function content() {
    if (!site.has_model) return [opening(say("model.none")), adviceWith(sayHere("model.none_advice"), offer("model"))];
    const [found, [about], scores, factors, remarks, runs, years, places] = await Promise.all([
      load("comparison", allBuckets(), "model"),
      load("about", "model"),
      load("backtest", "model"),
      load("factors", "model"),
      load("remarks", "model"),
      load("drift", "drift"),
      load("yearly_ratios", "model"),
      feederPlaces(periodNamed("all")),
    ]);
    const inZone = (row) => row.feeder !== "system" && isInZone(places.get(row.feeder));
    const rows = found.filter(inZone).sort((a, b) => inOrder(a.feeder, b.feeder));
    if (!rows.length)
      return [
        opening(say("model.nothing_to_compare")),
        adviceWith(sayHere("model.nothing_advice"), offer("model")),
        await networkCards(places, rows, state.index, about),
      ];

    const choices = ["saidi_minutes", "saifi", "maifi", "outages"].filter((each) =>
      rows.some((row) => row.index === each),
    );
    const system = found.filter((row) => row.feeder === "system" && state.zone === null);
    const offOn = (each) => [...system, ...rows].filter((row) => row.index === each && isContradicted(row)).length;
    const [index, control] = indexSwitch(choices, [...choices].sort((a, b) => offOn(b) - offOn(a))[0]);
    const fitted = index === "outages" ? "saifi" : index; // a calibration gives no count of outages
    const feeders = [...Map.groupBy(rows, (row) => row.feeder).values()];
    const verdictOf = (own) =>
      own.find(isContradicted)?.verdict ??
      (own.some((row) => row.verdict === "consistent") ? "consistent" : "not_enough_history");
    const countOf = (verdict) => feeders.filter((own) => verdictOf(own) === verdict).length;
    const off = countOf("too_low") + countOf("too_high");
    const isWeak = countOf("not_enough_history") === feeders.length;
    const compared = { first: about.first_month, last: about.last_month };

    const listed = [...system, ...rows].sort((a, b) => isContradicted(b) - isContradicted(a));
    const isSystemOff = system.some(isContradicted);
    const answers = [
      say(`model.${off ? "answer" : isSystemOff ? "no_one_feeder" : isWeak ? "weak" : "agrees"}`, {
        off: number(off),
        count: feeders.length,
        where: whenAndWhere().where,
      }),
      systemVerdict(system),
    ];
    return [
      opening(
        ...(isSystemOff && !off ? answers.reverse() : answers),
        say("model.basis", { span: spanText(compared) }),
        words().scopes.normalized,
      ),
      tiles(
        Object.keys(theme.verdicts).map((verdict) =>
          tile(say(`statuses.${verdict}`), number(countOf(verdict)), "", [meaning(say(`verdicts.${verdict}`))]),
        ),
      ),
      warningsCard(
        remarks.map((row) => row[state.lang]),
        instructions,
      ),
      verdictsCard(where(rows, { index }), index, control),
      state.zone === null && driftCard(runs, years, index),
      calibrationCard(where(rows, { index: fitted }), fitted, about),
      backtestCard(scores, fitted),
      factors.some(inZone) && factorsCard(factors.filter(inZone), about),
      await networkCards(places, rows, fitted, about),
      card("comparison", {
        notes: [say("model.comparison_note")],
        columns: comparisonColumns(),
        rows: listed,
        outagesOf: ({ feeder }) => ({ ...compared, scope: "normalized", ...(feeder !== "system" && { feeder }) }),
        step: 10,
        isWide: true,
      }),
    ];
  }

  return { filters: ["zone"], content };
})();
