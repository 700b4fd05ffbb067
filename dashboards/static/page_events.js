// Major events: which days were out of the ordinary, and how fast did supply come back?
relreport.page = (() => {
  const { theme } = relreport;
  const { state, choose } = relreport.choices;
  const { words, say, term, number, quantity, heading, scaled, figure } = relreport.words;
  const { chosenPeriod, isWithin, monthsOf, yearsOf, addMonths } = relreport.dates;
  const { longMonth, dayText, momentText, spanText, whenAndWhere } = relreport.dates;
  const { link, opening, chooser } = relreport.elements;
  const { outagesLink, offer } = relreport.workbench;
  const { load, pluck, largestFirst, loadForZone, sumsOf } = relreport.rows;
  const { column } = relreport.tables;
  const { tint, hover, valueAxis, guide, gapMark, monthTicks } = relreport.charts;
  const { card, uncovered } = relreport.cards;
  const { blue: BLUE, orange: ORANGE, grey: GREY } = theme.colours;

  const HOUR = 3600000;
  const DAY = 24 * HOUR;
  const instant = (moment) => Date.parse(`${moment.slice(0, 10)}T${moment.slice(11, 19) || "00:00:00"}Z`);
  const measureText = (row, value) =>
    row.measured_in === "outages" ? number(value, 1) : figure(row.measured_in, value);
  const measureName = (unit) => (unit === "outages" ? term("unplanned_outages") : heading(unit));

  function daysCard(days, months) {
    const unit = days[0].measured_in;
    const value = (each) => (unit === "outages" ? each : scaled(unit, each));
    const at = (day) => instant(day) / DAY;
    const text = (row) => hover(dayText(row.day), `${measureName(unit)}: ${measureText(row, row.measure)}`);
    const [major, ordinary] = [days.filter((row) => row.event), days.filter((row) => !row.event)];
    const points = (rows) => ({
      x: rows.map((row) => at(row.day)),
      y: rows.map((row) => value(row.measure)),
      hovertext: rows.map(text),
    });
    const stems = (rows, color, width) => ({
      x: rows.flatMap((row) => [at(row.day), at(row.day), null]),
      y: rows.flatMap((row) => [0, value(row.measure), null]),
      line: { color, width },
    });
    const limits = [...Map.groupBy(days, (row) => row.day.slice(0, 7)).values()].filter(
      ([row]) => row.threshold !== null,
    );
    const gaps = months.filter((month) => !month.is_covered);
    const firstDays = months.map(({ month }) => at(`${month}-01`));
    const largest = largestFirst(major, "measure").slice(0, 3);
    const chart = (width) => {
      const thickness = Math.min(14, Math.max(1, (0.6 * width) / (30 * months.length)));
      const steps = limits.flatMap((rows, n) => {
        const [from, to] = [at(rows[0].day) - 0.5, at(rows.at(-1).day) + 0.5];
        const joins = n === 0 || at(limits[n - 1].at(-1).day) + 0.5 === from;
        return [...(joins ? [] : [[null, null]]), [from, value(rows[0].threshold)], [to, value(rows[0].threshold)]];
      });
      return {
        traces: [
          stems(ordinary, BLUE, thickness),
          { ...points(ordinary), marker: { opacity: 0, color: BLUE } },
          stems(major, ORANGE, Math.max(thickness, 2)),
          {
            ...points(major),
            name: words().rules.major_event_day,
            customdata: major.map((row) => row.event),
            marker: { color: ORANGE, size: 9 },
            text: major.map((row) => (largest.includes(row) && width > 600 ? dayText(row.day) : "")),
            textposition: "top center",
          },
          guide(pluck(steps, 0), pluck(steps, 1), { color: GREY, dash: "dash", width: 1.8 }, term("threshold")),
        ],
        annotations: gaps.map(({ month }) => ({
          ...gapMark(at(`${month}-15`), width / months.length > 16),
          textangle: -90,
        })),
        height: 330,
        margin: { l: 8, r: 34, t: 22, b: 8 },
        xaxis: {
          ...monthTicks(pluck(months, "month"), width, firstDays),
          range: [at(`${months[0].month}-01`) - 1, at(`${addMonths(months.at(-1).month, 1)}-01`)],
        },
        yaxis: valueAxis(measureName(unit)),
        onclick: (event) => choose({ event }),
      };
    };
    const last = days.at(-1);
    const reasons = {
      none: "no_method",
      "given-days": "given_days",
      "given-threshold": "none_given",
      "by-zone": "by_zone",
    };
    const why = last.threshold !== null ? "threshold" : (reasons[last.method] ?? "no_threshold");
    const notes = [
      say(`events.${why}`, {
        value: `${measureText(last, last.threshold)} ${(unit === "saidi_minutes" && quantity(unit).unit) || words().units[unit]}`,
        month: longMonth(last.day),
      }),
      days.some((row) => row.is_provisional && row.threshold !== null) && say("events.provisional"),
      days.some((row) => row.is_marked) && say("events.marks_decide"),
      state.zone !== null && last.zone === null && say("events.system_wide"),
    ];
    const measure = (each, row) => measureText(row, each);
    const columns = [
      column.text("day", (row) => dayText(row.day), term("date")),
      column.number("measure", measure, measureName(unit)),
      column.number("threshold", measure),
    ];
    return card("days", {
      notes,
      lead: why === "no_threshold" && offer("files"),
      chart,
      columns,
      rows: days,
      isWide: true,
      sortedBy: "measure",
      outagesOf: ({ day, zone }) => ({ first: day, scope: "all", zone }),
    });
  }

  // An event's totals, its peak, and the hours until the customers off supply stayed under a tenth of that.
  function summarize(event, days, steps) {
    const curve = [...steps].sort((a, b) => instant(a.moment) - instant(b.moment));
    const [peak] = largestFirst(curve, "customers_off");
    const settled = peak && curve[curve.findLastIndex((row) => row.customers_off > peak.customers_off / 10) + 1];
    return {
      event,
      last_day: days.at(-1).day,
      ...sumsOf(curve),
      peak_customers_off: peak?.customers_off ?? 0,
      peak_at: peak?.moment ?? null,
      hours_to_a_tenth: settled && peak.customers_off ? (instant(settled.moment) - instant(peak.moment)) / HOUR : null,
      _curve: curve,
    };
  }

  const outagesOf = (row) => ({ first: row.event, last: row.last_day, scope: "unplanned" });
  const eventName = (row) => spanText({ first: row.event, last: row.last_day }, dayText);

  function curveCard(chosen, events) {
    const options = events.map((row) => [row.event, eventName(row)]);
    const control = chooser("event", options, chosen.event);
    const title = say("events.curve", { event: eventName(chosen) });
    if (!chosen._curve.length)
      return card("curve", { title, control, notes: [say("page.no_sustained")], isWide: true });
    const trace = (row, line, name) => {
      const x = row._curve.map(({ moment }) => (instant(moment) - instant(row.event)) / HOUR);
      return { name, x: [x[0], ...x], y: [0, ...pluck(row._curve, "customers_off")], line: { shape: "hv", ...line } };
    };
    const others = largestFirst(events, "customer_minutes")
      .filter((row) => row !== chosen && row._curve.length)
      .slice(0, 5)
      .map((row, at) => trace(row, { color: tint(GREY, 0.6), width: 1 }, at === 0 && say("events.others")));
    const own = {
      ...trace(chosen, { color: ORANGE, width: 2.5 }, eventName(chosen)),
      fill: "tozeroy",
      fillcolor: tint(ORANGE, 0.15),
      hovertext: ["", ...chosen._curve.map((step) => hover(momentText(step.moment), number(step.customers_off)))],
    };
    const end = Math.max(24, own.x.at(-1));
    const chart = (width) => ({
      traces: [...others, own],
      xaxis: {
        title: say("events.hours"),
        range: [0, end * 1.02],
        dtick: [3, 6, 12, 24, 48, 168].find((step) => end / step < width / 60),
      },
      yaxis: valueAxis(term("customers_off")),
    });
    const notes = [
      chosen.hours_to_a_tenth !== null &&
        say("events.curve_answer", {
          peak: number(chosen.peak_customers_off),
          moment: momentText(chosen.peak_at),
          hours: number(chosen.hours_to_a_tenth, 1),
        }),
      say("events.curve_note"),
    ];
    const rows = chosen._curve.map(({ event, moment, customers_off }) => ({ event, moment, customers_off }));
    const columns = [
      column.text("moment", (row) => momentText(row.moment), term("date")),
      column.count("customers_off"),
    ];
    return card("curve", {
      title,
      control,
      notes,
      lead: outagesLink(outagesOf(chosen)),
      chart,
      columns,
      rows,
      isWide: true,
    });
  }

  async function content() {
    const period = chosenPeriod();
    const months = monthsOf(period);
    const [found, curves] = await Promise.all([load("days", yearsOf(months)), loadForZone("curves", yearsOf(months))]);
    const zone = found.some((row) => row.zone === state.zone) ? state.zone : null; // if it is judged apart
    const all = found.filter((row) => row.zone === zone).sort((a, b) => instant(a.day) - instant(b.day));
    const days = all.filter((row) => isWithin(row.day.slice(0, 7), period));
    if (!days.length) return uncovered();
    const major = days.filter((row) => row.event);
    const [runs, steps] = [all, curves].map((rows) => Map.groupBy(rows, (row) => row.event));
    const events = [...new Set(major.map((row) => row.event))]
      .map((event) => summarize(event, runs.get(event), steps.get(event) ?? []))
      .reverse();
    const { when } = whenAndWhere();
    const isKnown = (zone === null ? found : days).some(
      (row) =>
        isWithin(row.day.slice(0, 7), period) &&
        (row.threshold !== null || row.is_marked || row.method === "given-days"),
    );
    const whose = zone === null ? "events." : "events.zone_";
    const answer = major.length
      ? say(`${whose}answer`, { when, zone, count: major.length, day: dayText(largestFirst(major, "measure")[0].day) })
      : say(isKnown ? `${whose}none` : "events.unknown", { when, zone });
    const columns = [
      column.text("event", (row) => link(eventName(row), { event: row.event })),
      ...column.indices("customers_interrupted", "customer_minutes"),
      column.count("peak_customers_off"),
      column.decimal("hours_to_a_tenth", 1),
    ];
    const chosen = events.find((row) => row.event === state.event) ?? largestFirst(events, "customer_minutes")[0];
    return [
      opening(answer, say("events.basis")),
      daysCard(days, months),
      chosen && [
        curveCard(chosen, events),
        card("events", {
          title: say("events.list") + whenAndWhere().where,
          notes: [say("events.list_note")],
          columns,
          rows: events,
          outagesOf,
          isWide: true,
        }),
      ],
    ];
  }

  return { filters: ["period", "zone"], content };
})();
