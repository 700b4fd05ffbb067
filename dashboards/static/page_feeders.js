// Feeders: which are worst, and getting worse?
relreport.page = (() => {
  const { site, theme } = relreport;
  const { state, choose, openFeeder } = relreport.choices;
  const { DASH, say, term, number, percent, nameOf, heading } = relreport.words;
  const { scaled, figure, amount, signed, feederName, partialMark, sentences } = relreport.words;
  const { chosenPeriod, outagesIn, yearsOf, addMonths, monthsAround } = relreport.dates;
  const { shortMonth, longMonth, whenAndWhere } = relreport.dates;
  const { make, link, feederLink, opening } = relreport.elements;
  const { offer, sayHere, adviceWith } = relreport.workbench;
  const { load, allBuckets, loadFeeders, pluck, where, keyed, total } = relreport.rows;
  const { anyHas, largestFirst, feederPlaces, isInZone, loadIndices, areComparable } = relreport.rows;
  const { isUnrecorded } = relreport.words;
  const { column, table } = relreport.tables;
  const { hover, clipped, rowAxis, monthTicks, rankedChart } = relreport.charts;
  const { card, caveats, uncovered } = relreport.cards;
  const { leftOutNote, loadLeftOut } = relreport.leftOut;
  const { blue: BLUE, orange: ORANGE } = theme.colours;

  const MOST_TREND_MONTHS = 36;
  let search = "";

  const outagesOf = ({ feeder }) => outagesIn(chosenPeriod(), { feeder });
  // Whether an index is over a place's own customers, rather than what the place adds to the system.
  const isOwn = (index) => index === site.ranked_within;
  // Without accents or capitals, for searching.
  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  // Returns a function that gives a feeder's ranking index in each of the months.
  async function loadTrends(months) {
    const trends = new Map();
    for (const year of yearsOf(months)) {
      const firstMonth = `${year}-${site.year_starts_in_month}`;
      for (const row of await load("trends", state.scope, year)) {
        const own = trends.get(row.feeder) ?? trends.set(row.feeder, new Map()).get(row.feeder);
        row.months.forEach((month, at) =>
          own.set(addMonths(firstMonth, (month - site.year_starts_in_month + 12) % 12), row.values[at]),
        );
      }
    }
    return (feeder) => months.map(({ month }) => trends.get(feeder)?.get(month) ?? null);
  }

  function sparkline(values) {
    const [most, step] = [Math.max(...values) || 1, 96 / Math.max(values.length, 12)];
    const bars = values.map((value, at) =>
      value === null ? "" : `M${(at + 0.5) * step} 22v-${1 + (20 * value) / most}`,
    );
    return make(
      "svg.trend",
      { viewBox: "0 0 96 22", "aria-hidden": "true" },
      make("path", { d: bars.join("") || "M0 0", "stroke-width": step * 0.7 }),
    );
  }

  function feedersCard(rows, index, trendOf, trendMonths) {
    const has = (key) => anyHas(rows, key);
    const isUnlogged = (key) => rows.some((row) => isUnrecorded(key, row));
    const others = [
      isOwn(index) && "saidi_minutes",
      "saifi",
      "caidi_minutes",
      "maifi",
      isOwn(index) ? "saidi_contribution_minutes" : "customers_interrupted",
    ];
    const change = (value) =>
      value === null
        ? DASH
        : make(`span.${value > 0 ? "worse" : value < 0 ? "better" : "same"}`, {}, signed(index, value));
    const trend = (row) => sparkline(trendOf(row.feeder).slice(-trendMonths));
    const columns = [
      column.text("feeder", (row) => [feederLink(row.feeder), partialMark(row._isShort)]),
      column.index(index),
      has("change") && column.number("change", change),
      column.text(null, trend, say("feeders.trend", { count: trendMonths })),
      ...column.indices(...others.filter((each) => each && each !== index && (has(each) || isUnlogged(each)))),
      has("customers_served") && column.index("customers_served"),
      has("zone") && state.zone === null && column.text("zone"),
    ];
    const holder = make("div");
    function fill() {
      const wanted = folded(search.trim());
      const found = rows.filter((row) =>
        [feederName(row.feeder), row.zone, row.substation].some((text) => text && folded(text).includes(wanted)),
      );
      holder.replaceChildren(table(say("titles.feeders"), columns, found, { step: 15, sortedBy: index, outagesOf }));
    }
    fill();
    const oninput = ({ target }) => fill((search = target.value));
    const control = make("input", {
      id: "search",
      type: "search",
      value: search,
      placeholder: say("feeders.search"),
      "aria-label": say("feeders.search"),
      oninput,
    });
    return card("feeders", { notes: [say("feeders.all_note")], control, content: holder, rows, isWide: true });
  }

  function heatMapCard(worst, index, months, trendOf) {
    const grid = worst.map((row) => trendOf(row.feeder));
    const rows = worst.flatMap(({ feeder }, y) =>
      months.map(({ month, is_partial }, x) => ({
        feeder,
        month,
        [index]: grid[y][x],
        partial: is_partial,
        _x: x,
        _y: y,
      })),
    );
    const known = grid
      .flat()
      .filter((value) => value > 0)
      .sort((a, b) => a - b);
    const top = scaled(index, known[Math.ceil(0.97 * known.length) - 1] ?? 1); // one storm must not wash out the rest
    const gaps = rows.filter((row) => row[index] === null);
    const chart = (width) => ({
      traces: [
        {
          type: "heatmap",
          z: grid.map((values) => values.map((value) => scaled(index, value))),
          zmin: 0,
          zmax: top,
          xgap: 2,
          ygap: 2,
          hoverongaps: false,
          colorscale: [
            [0, "rgba(221,107,32,0.07)"],
            [0.6, "rgba(221,107,32,0.75)"],
            [1, "rgba(205,60,10,1)"],
          ],
          colorbar: {
            thickness: 10,
            outlinewidth: 0,
            len: Math.min(1, 9 / worst.length),
            y: 1,
            yanchor: "top",
            xpad: 4,
          },
          customdata: worst.map(({ feeder }) => months.map(({ month }) => [feeder, month])),
          hovertext: worst.map(({ feeder }, y) =>
            months.map(({ month }, x) =>
              hover(feeder, longMonth(month), `${nameOf(index)}: ${amount(index, grid[y][x])}`),
            ),
          ),
        },
        { text: "×", x: pluck(gaps, "_x"), y: pluck(gaps, "_y") },
      ],
      height: 70 + 24 * Math.max(worst.length, 3),
      xaxis: { ...monthTicks(pluck(months, "month"), width - 120), range: [-0.5, months.length - 0.5] },
      yaxis: rowAxis(worst.map((row) => clipped(row.feeder, width < 480 ? 12 : 28))),
      onclick: ([feeder, month]) => choose({ feeder, month }, "feeder"),
    });
    const partial = where(months, { is_partial: true }).map(({ month }) => shortMonth(month));
    const notes = [
      say("feeders.heat_note"),
      gaps.length && say("page.crosses"),
      partial.length && say("feeders.heat_partial", { months: partial.join(", ") }),
    ];
    const title = `${say("feeders.heat")}: ${heading(index)}`;
    return card("heat", {
      title,
      notes,
      chart,
      rows,
      columns: [column.feeder(), column.month("month"), column.index(index)],
      outagesOf: ({ feeder, month }) => outagesIn({ first: month }, { feeder }),
    });
  }

  function contributionsCard(feeders) {
    const index = feeders.every((row) => row.saidi_contribution_minutes !== null)
      ? "saidi_contribution_minutes"
      : "customer_minutes";
    const all = total(feeders, "customer_minutes");
    const rows = largestFirst(feeders, "customer_minutes").map((row) => ({
      feeder: row.feeder,
      [index]: row[index],
      share: row.customer_minutes / all,
    }));
    const top = rows.slice(0, 15).filter((row) => row.share > 0);
    const bars = top.map((row) => ({
      label: feederName(row.feeder),
      key: row.feeder ?? " ",
      value: scaled(index, row[index]),
      text: `${figure(index, row[index])} (${percent(row.share, 1)})`,
    }));
    const few = Math.min(top.length, Math.ceil(rows.length / 5));
    return card("contributions", {
      title: nameOf(index),
      rows,
      chart: rankedChart(bars, heading(index), openFeeder),
      notes: [
        say("feeders.concentration", {
          count: few,
          all: number(rows.length),
          share: percent(total(top.slice(0, few), "share")),
        }),
      ],
      columns: [column.feeder(), column.index(index), column.share("share")],
      outagesOf,
    });
  }

  function placesCard(level, found) {
    if (!found.length) return null;
    const index = [site.ranked_within, "saidi_contribution_minutes", "customer_minutes"].find((each) =>
      found.every((row) => row[each] !== null),
    );
    const rows = largestFirst(found, index);
    const bars = rows.slice(0, 15).map((row) => ({
      label: row.name,
      key: row.name,
      value: scaled(index, row[index]),
      text: figure(index, row[index]),
      colour: level === "zone" && row.name === state.zone ? ORANGE : BLUE,
    }));
    const name = (row) => (level === "zone" ? link(row.name, { zone: row.name }) : row.name);
    const figures = new Set(["customers_served", index, "saifi", "caidi_minutes"]);
    const columns = [column.text("name", name, term(level)), ...column.indices(...figures)];
    const chart = rankedChart(bars, heading(index), level === "zone" ? (zone) => choose({ zone }) : undefined);
    return card(`${level}s`, {
      notes: [rows.length > 15 && say("feeders.only_worst", { count: rows.length })],
      chart,
      columns,
      rows,
      outagesOf: (row) => outagesIn(chosenPeriod(), { zone: null, [level]: row.name }),
    });
  }

  async function content() {
    if (!site.has_feeders)
      return [opening(say("feeders.none")), adviceWith(sayHere("feeders.none_advice"), offer("files"))];
    const [period, index] = [chosenPeriod(), site.ranked_by];
    const months = monthsAround(period, 12).slice(-MOST_TREND_MONTHS);
    const [[found, yearBefore], places, groups, trendOf, system, leftOut] = await Promise.all([
      loadFeeders(period, state.scope, allBuckets()),
      feederPlaces(period),
      load("places", state.scope, period.part),
      loadTrends(months),
      loadIndices(period),
      loadLeftOut(period),
    ]);
    if (!system?.months_covered) return uncovered();
    const earlier = keyed(yearBefore, "feeder");
    const rows = found
      .filter((row) => row.months_covered && isInZone(places.get(row.feeder)))
      .map((row) => {
        const [before, { zone, substation }] = [earlier.get(row.feeder), places.get(row.feeder)];
        const compares = areComparable(row, before) && row[index] !== null && before[index] !== null;
        const change = compares ? row[index] - before[index] : null;
        return {
          ...row,
          zone,
          substation,
          [`${index}_before`]: before?.[index] ?? null,
          change,
          _isShort: row.months_covered < system.months_covered,
        };
      });
    const named = rows.filter((row) => row.feeder !== null);
    const worst = largestFirst(named, index).filter((row) => row[index] > 0);
    const [rising] = largestFirst(named, "change").filter((row) => row.change > 0);
    const about = (row, value) => ({
      ...whenAndWhere(),
      feeder: row.feeder,
      index: nameOf(index),
      value: amount(index, value),
    });
    const answer = worst.length
      ? [
          say(`feeders.worst_by_${isOwn(index) ? "own" : index}`, {
            ...about(worst[0], worst[0][index]),
            saidi: nameOf("saidi_minutes"),
          }),
          rising && say(rising === worst[0] ? "feeders.also_rising" : "feeders.rising", about(rising, rising.change)),
        ]
      : [say("feeders.quiet", whenAndWhere())];
    const uncounted = named.filter((row) => row.customers_served === null).length;
    const uncountedKey = isOwn(index) ? "feeders.some_uncounted" : "feeders.uncounted";
    const substations = new Set(rows.map((row) => row.substation));
    const own = groups.filter((row) => row.period === period.key && row.months_covered);
    const ownSubstations = own.filter((row) => row.level === "substation" && substations.has(row.name));
    return [
      opening(answer, leftOutNote(leftOut), ...caveats(system), say("page.lower_is_better_plain")),
      uncounted &&
        adviceWith(sentences(say(uncountedKey, { count: uncounted }), say("feeders.add_counts")), offer("files")),
      feedersCard(largestFirst(rows, index), index, trendOf, Math.min(months.length, 24)),
      worst.length && [heatMapCard(worst.slice(0, 15), index, months, trendOf), contributionsCard(rows)],
      placesCard("zone", where(own, { level: "zone" })),
      placesCard("substation", ownSubstations),
    ];
  }

  return { filters: ["period", "scope", "zone"], content };
})();
