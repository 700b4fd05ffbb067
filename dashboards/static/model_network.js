// The Model page's cards that need a network: its schematic, and its simulated years.
relreport.modelNetwork = (() => {
  const { theme } = relreport;
  const { state } = relreport.choices;
  const { DASH, say, term, number, percent, nameOf } = relreport.words;
  const { heading, scaled, figure, amount, feederOrSystem, inOrder } = relreport.words;
  const { yearText } = relreport.dates;
  const { chooser } = relreport.elements;
  const { offer, sayHere, adviceWith } = relreport.workbench;
  const { load, where, total, largestFirst, isInZone } = relreport.rows;
  const { column } = relreport.tables;
  const { tint, escaped, hover, clipped, valueAxis } = relreport.charts;
  const { card } = relreport.cards;
  const { blue: BLUE, orange: ORANGE } = theme.colours;

  const SHADES = ["#b4bcc6", "#f2b45c", "#e8792b", "#c0310f"];
  const DEVICE_SYMBOLS = { breaker: "square", recloser: "circle", switch: "diamond-open", fuse: "x-thin-open" };

  function simulatedCard(found, years, index) {
    const rows = found.shares.map((share, at) => ({
      feeder: found.feeder,
      index,
      from: found.first_edge + at * found.width,
      to: found.first_edge + (at + 1) * found.width,
      share,
    }));
    const chart = () => ({
      traces: [
        {
          type: "bar",
          name: say("model.simulated_years"),
          x: rows.map((row) => scaled(index, (row.from + row.to) / 2)),
          y: rows.map((row) => 100 * row.share),
          marker: { color: rows.map((row) => (row.to < found.p05 || row.from > found.p95 ? tint(BLUE, 0.4) : BLUE)) },
          hovertext: rows.map((row) =>
            hover(`${figure(index, row.from)} ${DASH} ${amount(index, row.to)}`, percent(row.share, 1)),
          ),
        },
        {
          name: say("model.observed_years"),
          x: years.map((row) => scaled(index, row.observed)),
          y: years.map(() => 0),
          marker: { color: ORANGE, symbol: "triangle-up", size: 13, line: { color: "#fff", width: 1 } },
          hovertext: years.map((row) => hover(yearText(row.year), amount(index, row.observed))),
        },
      ],
      bargap: 0.08,
      height: 260,
      xaxis: { title: heading(index), rangemode: "normal", ticklabelstandoff: 8 },
      yaxis: valueAxis(say("model.share_of_years")),
    });
    const notes = [
      say("model.simulated_note", {
        count: found.years,
        low: figure(index, found.p05),
        high: amount(index, found.p95),
        mean: figure(index, found.mean),
      }),
    ];
    const columns = [
      column.index(index, "from", term("low")),
      column.index(index, "to", term("high")),
      column.share("share", say("model.share_of_years")),
    ];
    return card(`simulated-${found.feeder === "system" ? "system" : "feeder"}`, {
      title: say("model.simulated", { index: nameOf(index), name: feederOrSystem(found.feeder) }),
      notes,
      chart,
      columns,
      rows,
    });
  }

  function schematicCard(sections, control) {
    const all = total(sections, "customer_minutes");
    const rows = largestFirst(sections, "customer_minutes").map(({ x0, x1, lane, from_lane, ...row }) => ({
      ...row,
      share: all ? row.customer_minutes / all : 0,
      _x: [x0, x0, x1],
      _y: [from_lane, lane, lane],
    }));
    const top = rows[0].share || 1;
    const bounds = [0, top / 8, top / 4, top / 2];
    const decimals = top < 0.04 ? 2 : 1;
    const text = (row) =>
      hover(
        row.section,
        percent(row.share, decimals),
        row.device && say(`devices.${row.device}`),
        row.customers && `${nameOf("customers_served")}: ${number(row.customers)}`,
      );
    const isLarge = rows.length > 300;
    const middle = (row) => (row._x[0] + row._x[2]) / 2;
    const path = (own, from) => ({
      x: own.flatMap((row) => [...row._x.slice(from, from + 2), null]),
      y: own.flatMap((row) => [...row._y.slice(from, from + 2), null]),
    });
    const joins = { ...path(rows, 0), line: { color: SHADES[0], width: 1 } };
    const lines = bounds.map((bound, at) => {
      const own = rows.filter((row) => bounds.findLastIndex((each) => row.share >= each) === at);
      const name = at ? `≥ ${percent(bound, decimals)}` : `< ${percent(bounds[1], decimals)}`;
      return {
        name: escaped(name),
        ...path(own, 1),
        line: { color: SHADES[at], width: (isLarge ? 1 : 2) + at * 1.3 },
      };
    });
    const devices = Object.entries(DEVICE_SYMBOLS).map(([kind, symbol]) => {
      const own = rows.filter((row) => row.device === kind && !(isLarge && kind === "fuse"));
      return {
        name: say(`devices.${kind}`),
        x: own.map((row) => row._x[0] + 0.22),
        y: own.map((row) => row._y[1]),
        marker: { symbol, size: kind === "fuse" ? 7 : 11, color: BLUE, line: { width: 2, color: BLUE } },
        hovertext: own.map(text),
      };
    });
    const lanes = new Set(rows.map((row) => row._y[1])).size;
    const chart = (width) => ({
      traces: [
        joins,
        ...lines,
        ...devices,
        {
          x: rows.map(middle),
          y: rows.map((row) => row._y[1]),
          marker: { opacity: 0 },
          text: rows.map((row, at) => (at < (width < 600 ? 1 : 3) ? clipped(row.section, 24) : "")),
          textposition: "top center",
          hovertext: rows.map(text),
        },
      ],
      height: Math.min(620, (width < 600 ? 190 : 120) + 44 * lanes),
      margin: { l: 16, r: 30, t: 24, b: 16 },
      xaxis: { visible: false, rangemode: "normal" },
      yaxis: { visible: false, rangemode: "normal" },
    });
    const columns = [
      column.text("section"),
      column.decimal("length_km", 2, "km"),
      column.decimal("permanent_faults", 3),
      column.index("customer_minutes"),
      column.share("share"),
    ];
    const notes = [say("model.schematic_note", { section: rows[0].section, share: percent(rows[0].share, decimals) })];
    return card("schematic", {
      title: say("model.schematic", { feeder: rows[0].feeder }),
      notes,
      control,
      chart,
      columns,
      rows,
      isWide: true,
    });
  }

  async function networkCards(places, comparison, wanted, about) {
    const modelled = await load("modelled", "model");
    if (!modelled.length) return adviceWith(sayHere("model.no_network"), offer("model"));
    const feeders = modelled
      .filter((row) => row.feeder !== "system" && isInZone(places.get(row.feeder)))
      .sort((a, b) => inOrder(a.feeder, b.feeder));
    const worst = largestFirst(where(comparison, { index: "saidi_minutes" }), "observed")[0]?.feeder;
    const chosen =
      feeders.find((row) => row.feeder === state.feeder) ?? feeders.find((row) => row.feeder === worst) ?? feeders[0];
    if (!chosen) return null;
    const index = wanted === "saifi" ? wanted : "saidi_minutes";
    const buckets = [about?.system_bucket, places.get(chosen.feeder)?.bucket].filter((bucket) => bucket !== undefined);
    const [sections, simulated, years] = await Promise.all([
      load("sections", chosen.bucket, "model"),
      load("simulated", [0, chosen.bucket], "model"),
      load("years", buckets, "model"),
    ]);
    const options = feeders.map(({ feeder }) => [feeder, feeder]);
    const control = chooser("feeder", options, chosen.feeder);

    // The system's years are those of the feeders with history, which may be fewer than the network's.
    const isWhole = new Set(comparison.map((row) => row.feeder)).size === modelled.length - 1;
    return [
      schematicCard(where(sections, { feeder: chosen.feeder }), control),
      [chosen.feeder, state.zone === null && "system"].map((feeder) => {
        const [found] = where(simulated, { feeder, index });
        return (
          found && simulatedCard(found, feeder !== "system" || isWhole ? where(years, { feeder, index }) : [], index)
        );
      }),
    ];
  }

  return { networkCards };
})();
