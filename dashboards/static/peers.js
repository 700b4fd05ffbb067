// The Overview's card on where the utility stands among those that file form EIA-861.
relreport.peersCard = (() => {
  const { theme } = relreport;
  const { state, choose } = relreport.choices;
  const { DASH, words, say, term, number } = relreport.words;
  const { make } = relreport.elements;
  const { where } = relreport.rows;
  const { column } = relreport.tables;
  const { tint, hover, escaped, rowAxis, guide } = relreport.charts;
  const { card } = relreport.cards;
  const { blue: BLUE, orange: ORANGE } = theme.colours;

  // These go by IEEE 1366, so they keep its names and units whatever the rulebook's are.
  const NAMES = { saidi_minutes: "SAIDI", saifi: "SAIFI", caidi_minutes: "CAIDI" };
  const headingOf = (index) => (index === "saifi" ? NAMES[index] : `${NAMES[index]} (${say("units.minutes")})`);
  const figureOf = (index, value) => number(value, index === "saifi" ? 2 : 1);
  const eventsText = (row) => say(row.major_events ? "peers.with_events" : "peers.without_events");

  function groupText({ group, group_name: name }) {
    if (group === "size") {
      const [from, to] = name.split(/[-+]/).map(Number);
      return say(!to ? "peers.size_from" : from ? "peers.size_between" : "peers.size_under", {
        from: number(from),
        to: number(to),
      });
    }
    const key = `${name}`.toLowerCase().replaceAll(" ", "_");
    const isKnown = group === "ownership" && Object.hasOwn(words().ownerships, key);
    return isKnown ? say(`ownerships.${key}`) : say(`peers.${group}`, { name });
  }

  function quartilesChart(rows, index) {
    const y = [...rows.keys()];
    const written = (row, ...keys) => keys.map((key) => figureOf(index, row[key])).join(` ${DASH} `);
    const label = (row) => `${escaped(groupText(row))}<br>${say("peers.count", { count: row.utilities })}`;
    const { ours, partial } = rows[0];
    const isPlaced = ours !== null && !partial;
    return (width) => ({
      traces: [
        {
          type: "bar",
          orientation: "h",
          name: say("peers.middle_half"),
          y,
          base: rows.map((row) => row.p25),
          x: rows.map((row) => row.p75 - row.p25),
          width: 0.3,
          marker: { color: tint(BLUE, 0.3) },
          hovertext: rows.map((row) => hover(groupText(row), written(row, "p25", "p75"))),
        },
        {
          name: term("median"),
          y,
          x: rows.map((row) => row.median),
          marker: { symbol: "line-ns-open", size: 16, color: BLUE, line: { width: 3 } },
          text: rows.map((row) => written(row, "median")),
          textposition: "top center",
        },
        isPlaced &&
          guide(
            [ours, ours],
            [-0.5, rows.length - 0.5],
            { color: ORANGE, width: 3 },
            `${term("ours")}: ${figureOf(index, ours)}`,
          ),
      ],
      height: 90 + 58 * rows.length,
      xaxis: {
        title: width < 480 ? headingOf(index) : `${headingOf(index)}, ${eventsText(rows[0]).toLowerCase()}`,
        range: [0, 1.08 * Math.max(isPlaced ? ours : 0, ...rows.map((row) => row.p75))],
        showgrid: true,
      },
      yaxis: rowAxis(rows.map(label)),
    });
  }

  function peersSwitch(name, choices, chosen) {
    const button = ([value, text]) =>
      make(
        "button",
        { id: `${name}-${value}`, "aria-pressed": String(value === chosen), onclick: () => choose({ [name]: value }) },
        text,
      );
    return make("div.switch", { role: "group", "aria-label": say(`peers.${name}`) }, choices.map(button));
  }

  // Shows the latest compared year that does not begin after the period, or else the first.
  return function peersCard(period) {
    const all = relreport.peers ?? [];
    if (!all.length || state.zone !== null) return null;
    const { year } = all.findLast((row) => String(row.year) <= period.last.slice(0, 4)) ?? all[0];
    const rows = where(all, { year });
    const index = Object.hasOwn(NAMES, state.peers_index) ? state.peers_index : "saidi_minutes";
    const events = state.peers_events === "with" ? "with" : "without";
    const shown = where(rows, { index, major_events: events === "with" }).filter((row) => row.utilities);
    const [first] = shown.length ? shown : rows;
    const answer =
      first.percentile !== null &&
      say("peers.answer", {
        index: NAMES[index],
        events: eventsText(first).toLowerCase(),
        share: say("formats.percent", { number: number(100 - first.percentile) }),
        count: first.utilities,
      });
    const notes = [
      say("peers.basis", { year, peers_year: first.peers_year }),
      first.partial && say("peers.partial", { count: first.months_covered }),
      first.months_covered > 0 && !first.has_threshold && say("peers.no_threshold"),
      first.screened_out > 0 && say("peers.screened", { count: first.screened_out }),
    ];
    const columns = [
      column.text("group", groupText),
      column.text("index", (row) => headingOf(row.index)),
      column.text("major_events", eventsText, say("peers.peers_events")),
      column.count("utilities"),
      ...["p25", "median", "p75", "ours"].map((key) => column.number(key, (value, row) => figureOf(row.index, value))),
      column.count("percentile"),
    ];
    const bothWays = ["without", "with"].map((each) => [each, say(`peers.${each}_events`)]);
    const switches = [
      peersSwitch("peers_index", Object.entries(NAMES), index),
      peersSwitch("peers_events", bothWays, events),
    ];
    return card("peers", {
      title: say("peers.title", { year }),
      notes: [answer, ...notes],
      lead: make("div.switches", {}, switches),
      chart: shown.length > 0 && quartilesChart(shown, index),
      columns,
      rows,
      isWide: true,
    });
  };
})();
