// The card on filed figures that have changed since: for each closed period, why, by how much, and in which outages.
relreport.restatementsCard = (() => {
  const { site } = relreport;
  const { state } = relreport.choices;
  const { words, say, term, heading, signed, feederName, capitalised, inOrder } = relreport.words;
  const { spanOf, overlaps, periodToFile, spanText, momentText } = relreport.dates;
  const { make, note, quiet, advice } = relreport.elements;
  const { outagesLink, offer, sayHere, adviceWith } = relreport.workbench;
  const { where, pluck } = relreport.rows;
  const { column, table } = relreport.tables;
  const { card } = relreport.cards;

  const FIRST_OUTAGES = 3;
  const MOST_NAMED = 5;

  // The leading index in the filing's own scope comes first. TIU is left out where it only repeats SAIDI.
  function inOrderOfWeight(rows) {
    const order = [site.lead, ...site.headline, "customers_interrupted", "customer_minutes"];
    const place = (row) => order.indexOf(row.index) + (row.scope === "reportable" ? 0 : order.length);
    const sorted = [...rows].sort((a, b) => place(a) - place(b));
    const key = (row) =>
      [row.index.replace("tiu", "saidi"), row.scope, row.filed?.toFixed(9), row.current?.toFixed(9)].join();
    return [...Map.groupBy(sorted, key).values()].map(([first]) => first);
  }

  const scopeMark = (row) =>
    row.feeder !== "system" && row.scope === "all" && make("div", {}, quiet(say("restated.with_everything")));
  const figureColumns = () => [
    column.text(null, (row) => [heading(row.index), scopeMark(row)], term("index")),
    ...["filed", "current"].map((key) => ({ ...column.ofOwnIndex(key), key: null })),
  ];
  const reasonsOf = (rows) => [...new Set(rows.flatMap((row) => row[state.lang]))];
  const list = (items) =>
    items.length > 0 &&
    make(
      "ul.notes",
      {},
      items.map((item) => make("li", {}, item)),
    );
  const folded = (summary, open, ...content) => make("details", { open }, make("summary", {}, summary), content);

  // Each reason that has not been said yet, with the feeders that it holds for.
  function feedersReasons(rows, said) {
    return reasonsOf(rows)
      .filter((reason) => !said.includes(reason))
      .map((reason) => {
        const own = rows.filter((row) => row[state.lang].includes(reason));
        const names = [...new Set(pluck(own, "feeder"))];
        const more = names.length > MOST_NAMED ? ` ${say("restated.more", { count: names.length - MOST_NAMED })}` : "";
        return `${names.slice(0, MOST_NAMED).map(feederName).join(", ")}${more}: ${reason}.`;
      });
  }

  function outageText(row) {
    const rule = (words().rules[row.left_out_by] ?? row.left_out_by)?.toLowerCase();
    const name = [row.outage_id, row.feeder, momentText(row.start)].filter(Boolean).join(" · ");
    const minutes =
      Math.round(row.customer_minutes) !== 0 &&
      ` (${signed("customer_minutes", row.customer_minutes)} ${say("units.customer_minutes")})`;
    const listed = { first: row.start.slice(0, 10), scope: "all", feeder: row.feeder };
    const link = row.change !== "removed" && outagesLink(listed, name);
    return [link || name, ": ", say(`restated.${row.change}`, { rule }), minutes];
  }

  function outagesPart(moved) {
    if (!moved.length) return null;
    const [{ outages: count }] = moved;
    const rest = moved.slice(FIRST_OUTAGES).map(outageText);
    const cut = count > moved.length && note(say("data.not_all", { shown: moved.length, count }));
    return [
      make("h4", {}, say("restated.outages", { count })),
      list(moved.slice(0, FIRST_OUTAGES).map(outageText)),
      rest.length > 0 &&
        folded(say("restated.other_outages", { count: count - FIRST_OUTAGES }), false, list(rest), cut),
    ];
  }

  function periodPart(rows, moved) {
    const [{ period, months, revision }] = rows;
    const title = say("restated.title", { span: capitalised(spanText(spanOf(months))), revision });
    const [system, ofZones] = [where(rows, { feeder: "system" }), rows.filter((row) => row.zone)];
    const others = rows.filter((row) => row.feeder !== "system" && !row.zone);
    const zones = [...Map.groupBy(ofZones, (row) => row.zone).values()].map((own) => inOrderOfWeight(own)[0]);
    const feeders = [...Map.groupBy(others, (row) => row.feeder).values()].map((own) => inOrderOfWeight(own)[0]);
    const reasons = reasonsOf(system.length ? system : ofZones);
    const feederColumn = column.text("feeder", (row) => feederName(row.feeder));
    const zoneColumn = column.text("zone", (row) => row.zone, term("zone"));
    const [asFiled, whole] = [where(system, { scope: "reportable" }), where(system, { scope: "all" })];
    const figures = (label, own) => table(`${title}: ${label}`, figureColumns(), inOrderOfWeight(own));
    const why = [
      reasons.length > 0 && [make("h4", {}, say("restated.why")), list(reasons.map((each) => `${capitalised(each)}.`))],
      outagesPart(where(moved, { period })),
    ];
    const wholeLabel = capitalised(say("restated.with_everything"));
    const howMuch = [
      asFiled.length > 0 ? figures(term("system"), asFiled) : note(say("restated.system_stands")),
      zones.length > 0 &&
        table(`${title}: ${term("zone")}`, [zoneColumn, ...figureColumns()], zones, { step: 10 }),
      whole.length > 0 && folded(wholeLabel, !asFiled.length, figures(wholeLabel, whole)),
      feeders.length > 0 &&
        folded(
          say("restated.feeders", { count: feeders.length }),
          !system.length,
          table(`${title}: ${say("pages.feeders")}`, [feederColumn, ...figureColumns()], feeders, { step: 10 }),
          note(say("restated.feeders_note")),
          list(feedersReasons(others, reasons)),
        ),
    ];
    const top = make("div.top", {}, make("h3", {}, title), offer("close", period));
    return make("div.restated", {}, top, make("div", {}, howMuch), make("div", {}, why));
  }

  return function restatementsCard(restated, moved, period) {
    const own = restated.filter((row) => overlaps(spanOf(row.months), period));
    if (!own.length) {
      const content = site.closed.some((months) => overlaps(spanOf(months), period))
        ? advice(say("data.nothing_restated"))
        : adviceWith(sayHere("data.nothing_closed"), offer("close", periodToFile(period)));
      return card("restatements", { content, isWide: true });
    }
    const byPeriod = [...Map.groupBy(own, (row) => row.period).values()].sort((a, b) =>
      inOrder(b[0].months, a[0].months),
    );
    const rows = own.map(({ period, feeder, zone, index, filed, current, scope, revision, [state.lang]: reasons }) => ({
      ...{ period, feeder, zone, index, filed, current, scope, revision },
      reason: reasons.join("; "),
    }));
    const content = byPeriod.map((each) => periodPart(each, moved));
    return card("restatements", { notes: [say("data.restatements_note")], content, rows, isWide: true });
  };
})();
