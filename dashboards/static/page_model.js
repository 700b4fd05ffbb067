// The model: can we trust it?
const VERDICTS = {
  consistent: [BLUE, "circle"],
  too_low: [ORANGE, "triangle-up"],
  too_high: [PURPLE, "triangle-down"],
  not_enough_history: [GREY, "circle-open"],
};
const SHADES = ["#b4bcc6", "#f2b45c", "#e8792b", "#c0310f"];
const isOff = (row) => row.verdict.startsWith("too");

// Observed against a prediction, with the line on which the two are equal.
function scatter(rows, index, keys, traces) {
  const reach = (each) =>
    1.08 * Math.max(...rows.flatMap((row) => each.map((key) => scaled(index, row[key]) ?? 0))) || 1;
  const [right, top] = [reach(keys), reach([...keys, "observed"])];
  return () => ({
    traces: [{ mode: "lines", x: [0, right], y: [0, right], line: { color: GREY, dash: "dash", width: 1 } }, ...traces],
    height: 380,
    xaxis: { ...titled(say("model.predicted_axis", { index: heading(index) })), range: [0, right] },
    yaxis: { ...titled(say("model.observed_axis", { index: heading(index) })), range: [0, top] },
    onclick: (feeder) => choose({ feeder }, "feeder"),
  });
}

function points(rows, index, key, name, color, symbol) {
  return {
    mode: "markers",
    name: rows.length && name,
    x: rows.map((row) => scaled(index, row[key])),
    y: rows.map((row) => scaled(index, row.observed)),
    customdata: rows.map((row) => row.feeder),
    marker: { color, symbol, size: rows.length > 300 ? 5 : 9 },
    cliponaxis: false,
    hovertext: rows.map((row) =>
      hover(
        row.feeder,
        `${say(`model.${key}`)}: ${amount(index, row[key])}`,
        `${say("model.observed")}: ${amount(index, row.observed)}`,
      ),
    ),
  };
}

function segments(rows, index, [x0, y0, x1, y1], line, name) {
  const along = (from, to) => rows.flatMap((row) => [scaled(index, row[from]), scaled(index, row[to]), null]);
  return { mode: "lines", name, x: along(x0, x1), y: along(y0, y1), line };
}

function verdictsCard(rows, index, control) {
  const marks = Object.entries(VERDICTS).map(([verdict, [color, symbol]]) =>
    points(
      rows.filter((row) => row.verdict === verdict),
      index,
      "predicted",
      say(`statuses.${verdict}`),
      color,
      symbol,
    ),
  );
  const ranges = segments(
    rows,
    index,
    ["predicted", "low", "predicted", "high"],
    { color: tint(GREY, 0.35), width: 4 },
    say("model.range"),
  );
  const furthest = rows
    .filter(isOff)
    .sort((a, b) => Math.abs(b.observed - b.predicted) - Math.abs(a.observed - a.predicted))
    .slice(0, 2);
  const names = {
    ...points(furthest, index, "predicted"),
    mode: "text",
    text: furthest.map((row) => `${clipped(row.feeder, 20)}\u00a0\u00a0`),
    textposition: "middle left",
  };
  const chart = scatter(rows, index, ["predicted"], [ranges, names, ...marks]);
  return card({
    id: "verdicts",
    title: say("model.against"),
    notes: [say("model.against_note")],
    control,
    chart,
    rows,
    columns: comparisonColumns(),
  });
}

function calibrationCard(all, index, about) {
  const title = say("model.calibration");
  const rows = all.filter((row) => row.calibrated !== null);
  if (!rows.length)
    return card({
      id: "calibration",
      title,
      content: advice(say(about.version === null ? "model.not_calibrated" : "model.not_this_index")),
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
  return card({
    id: "calibration",
    title,
    notes,
    chart: scatter(rows, index, ["predicted", "calibrated"], traces),
    rows,
    columns: comparisonColumns(),
  });
}

function backtestCard(scores, wanted) {
  const index = scores.some((row) => row.index === wanted) ? wanted : scores[0]?.index;
  const rows = scores.filter((row) => row.index === index);
  if (!rows.length) return card({ id: "backtest", title: say("model.backtest"), notes: [say("model.no_backtest")] });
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
    column.text("method", say("model.method"), method),
    column.index(index, "error", say("model.error")),
    column.share("coverage", say("model.coverage")),
    column.index(index, "width", say("model.width")),
  ];
  const notes = [say("model.backtest_note", { year: yearText(rows[0].year), count: rows[0].feeders })];
  return card({
    id: "backtest",
    title: say("model.backtest"),
    notes,
    chart: rankedChart(bars, `${say("model.error")}: ${heading(index)}`),
    columns,
    rows,
  });
}

function factorsCard(rows) {
  const factors = ["frequency_factor", "momentary_factor", "duration_factor", "credibility"].map((key) =>
    column.decimal(key, say(`model.${key}`), 2),
  );
  return (
    rows.length &&
    card({
      id: "factors",
      title: say("model.factors"),
      notes: [say("model.factors_note")],
      columns: [column.feeder(), ...factors],
      rows,
      step: 6,
      sortedBy: "frequency_factor",
    })
  );
}

function simulatedCard(found, years, index) {
  const name = found.feeder === "system" ? say("terms.system") : found.feeder;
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
        mode: "markers",
        name: years.length && say("model.observed_years"),
        x: years.map((row) => scaled(index, row.observed)),
        y: years.map(() => 0),
        cliponaxis: false,
        marker: { color: ORANGE, symbol: "triangle-up", size: 13, line: { color: "#fff", width: 1 } },
        hovertext: years.map((row) => hover(yearText(row.year), amount(index, row.observed))),
      },
    ],
    bargap: 0.08,
    height: 260,
    xaxis: { ...titled(heading(index)), rangemode: "normal", ticklabelstandoff: 8 },
    yaxis: { ...titled(say("model.share_of_years")), rangemode: "nonnegative" },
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
    column.index(index, "from", say("model.low")),
    column.index(index, "to", say("model.high")),
    column.share("share", say("model.share_of_years")),
  ];
  return card({
    id: `simulated-${found.feeder === "system" ? "system" : "feeder"}`,
    title: say("model.simulated", { index: nameOf(index), name }),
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
  const joins = { mode: "lines", ...path(rows, 0), line: { color: SHADES[0], width: 1 } };
  const lines = bounds.map((bound, at) => {
    const own = rows.filter((row) => bounds.findLastIndex((each) => row.share >= each) === at);
    const name = at ? `≥ ${percent(bound, decimals)}` : `< ${percent(bounds[1], decimals)}`;
    return {
      mode: "lines",
      name: own.length && plain(name),
      ...path(own, 1),
      line: { color: SHADES[at], width: (isLarge ? 1 : 2) + at * 1.3 },
    };
  });
  const devices = Object.entries({
    breaker: "square",
    recloser: "circle",
    switch: "diamond-open",
    fuse: "x-thin-open",
  }).map(([kind, symbol]) => {
    const own = rows.filter((row) => row.device === kind && !(isLarge && kind === "fuse"));
    return {
      mode: "markers",
      name: own.length && say(`devices.${kind}`),
      x: own.map((row) => row._x[0] + 0.22),
      y: own.map((row) => row._y[1]),
      marker: { symbol, size: kind === "fuse" ? 7 : 11, color: BLUE, line: { width: 2, color: BLUE } },
      hovertext: own.map(text),
      cliponaxis: false,
    };
  });
  const lanes = new Set(rows.map((row) => row._y[1])).size;
  const chart = (width) => ({
    traces: [
      joins,
      ...lines,
      ...devices,
      {
        mode: "markers+text",
        x: rows.map(middle),
        y: rows.map((row) => row._y[1]),
        marker: { opacity: 0 },
        text: rows.map((row, at) => (at < (width < 600 ? 1 : 3) ? clipped(row.section, 24) : "")),
        textposition: "top center",
        hovertext: rows.map(text),
        cliponaxis: false,
      },
    ],
    height: Math.min(620, (width < 600 ? 190 : 120) + 44 * lanes),
    margin: { l: 16, r: 30, t: 24, b: 16 },
    xaxis: { visible: false, rangemode: "normal" },
    yaxis: { visible: false, rangemode: "normal" },
  });
  const columns = [
    column.text("section", say("model.section")),
    column.decimal("length_km", "km", 2),
    column.decimal("permanent_faults", say("model.faults"), 3),
    column.index("customer_minutes"),
    column.share("share", say("terms.share")),
  ];
  const notes = [say("model.schematic_note", { section: rows[0].section, share: percent(rows[0].share, decimals) })];
  return card({
    id: "schematic",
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
  if (!modelled.length) return advice(say("model.no_network"));
  const feeders = modelled
    .filter((row) => row.feeder !== "system" && isInZone(places.get(row.feeder)))
    .sort((a, b) => inOrder(a.feeder, b.feeder));
  const worst = largestFirst(
    comparison.filter((row) => row.index === "saidi_minutes"),
    "observed",
  )[0]?.feeder;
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
  const control = chooser(
    "feeder",
    say("terms.feeder"),
    feeders.map(({ feeder }) => [feeder, feeder]),
    chosen.feeder,
    (feeder) => choose({ feeder }),
  );
  const isOf = (feeder) => (row) => row.feeder === feeder && row.index === index;
  // The system's years are those of the feeders with history, which may be fewer than the network's.
  const isWhole = new Set(comparison.map((row) => row.feeder)).size === modelled.length - 1;
  return [
    schematicCard(
      sections.filter((row) => row.feeder === chosen.feeder),
      control,
    ),
    [chosen.feeder, state.zone === null && "system"].map((feeder) => {
      const found = simulated.find(isOf(feeder));
      return found && simulatedCard(found, feeder !== "system" || isWhole ? years.filter(isOf(feeder)) : [], index);
    }),
  ];
}

const page = {
  filters: ["zone"],
  async content() {
    if (!site.has_model) return [opening(say("model.none")), advice(say("model.none_advice"))];
    const [found, [about], scores, factors, places] = await Promise.all([
      load("comparison", allBuckets(), "model"),
      load("about", "model"),
      load("backtest", "model"),
      load("factors", "model"),
      feederPlaces(periodNamed("all")),
    ]);
    const inZone = (row) => row.feeder !== "system" && isInZone(places.get(row.feeder));
    const rows = found.filter(inZone).sort((a, b) => inOrder(a.feeder, b.feeder));
    if (!rows.length)
      return [
        opening(say("model.nothing_to_compare")),
        advice(say("model.nothing_advice")),
        await networkCards(places, rows, state.index, about),
      ];

    const choices = ["saidi_minutes", "saifi", "maifi", "outages"].filter((each) =>
      rows.some((row) => row.index === each),
    );
    const offOn = (each) => rows.filter((row) => row.index === each && isOff(row)).length;
    const [index, control] = indexSwitch(choices, [...choices].sort((a, b) => offOn(b) - offOn(a))[0]);
    const fitted = index === "outages" ? "saifi" : index; // a calibration gives no count of outages
    const feeders = [...grouped(rows, (row) => row.feeder).values()];
    const verdictOf = (own) =>
      own.find(isOff)?.verdict ??
      (own.some((row) => row.verdict === "consistent") ? "consistent" : "not_enough_history");
    const counts = grouped(feeders, verdictOf);
    const off = feeders.filter((own) => own.some(isOff)).length;
    const isWeak = (counts.get("not_enough_history")?.length ?? 0) === feeders.length;
    const span = spanText({ first: about.first_month, last: about.last_month });
    const ofIndex = rows.filter((row) => row.index === index);
    const listed = [...found.filter((row) => row.feeder === "system" && state.zone === null), ...rows].sort(
      (a, b) => isOff(b) - isOff(a),
    );
    return [
      opening(
        say(off ? "model.answer" : isWeak ? "model.weak" : "model.agrees", {
          off: number(off),
          count: feeders.length,
          where: setting().where,
        }),
        say("model.basis", { span }),
        words().scopes.normalized,
      ),
      tiles(
        Object.keys(VERDICTS).map((verdict) =>
          tile(say(`statuses.${verdict}`), number(counts.get(verdict)?.length ?? 0), "", [
            make("span.meaning", {}, say(`verdicts.${verdict}`)),
          ]),
        ),
      ),
      verdictsCard(ofIndex, index, control),
      calibrationCard(
        rows.filter((row) => row.index === fitted),
        fitted,
        about,
      ),
      backtestCard(scores, fitted),
      factorsCard(factors.filter(inZone)),
      await networkCards(places, rows, fitted, about),
      card({
        id: "comparison",
        title: say("model.comparison"),
        notes: [say("model.comparison_note")],
        columns: comparisonColumns(),
        rows: listed,
        step: 10,
        isWide: true,
      }),
    ];
  },
};
