// The cards and tiles that several pages show.
relreport.cards = (() => {
  const { site, theme } = relreport;
  const { state } = relreport.choices;
  const { words, say, number, percent, shareText, quantity, nameOf, figure } = relreport.words;
  const { yearText, whenAndWhere } = relreport.dates;
  const { total, largestFirst, areComparable } = relreport.rows;
  const { make, pill, note, quiet, meaning, advice, warningList, opening } = relreport.elements;
  const { column, table, download } = relreport.tables;
  const { plot, rankedChart } = relreport.charts;

  // A card shows a chart with its rows folded beneath it, or else the rows as a table. `control` stands beside
  // the title, `lead` above the chart and `content` below it. The other options go to the table.
  function card({ id, title, notes = [], lead, control, chart, columns, rows, content, isWide, ...options }) {
    const node = make(`section.card${isWide ? ".wide" : ""}`, { id });
    const save =
      rows?.length > 0 &&
      make(
        "button.download",
        { "aria-label": `CSV: ${title}`, title: say("page.download"), onclick: () => download(id, rows) },
        "CSV",
      );
    node.append(make("div.top", {}, make("h2", {}, title), control, save), note(...notes));
    node.append(...[lead].flat().filter(Boolean));
    if (chart) {
      const ontoggle = ({ target }) =>
        target.children.length === 1 && target.append(table(title, columns, rows, options));
      node.append(plot(title, chart), make("details", { ontoggle }, make("summary", {}, say("page.as_table"))));
    } else if (columns) {
      node.append(table(title, columns, rows, options));
    }
    node.append(...[content].flat().filter(Boolean));
    return node;
  }

  const warningsCard = (texts) =>
    texts?.length > 0 &&
    card({ id: "warnings", title: say("page.warnings"), content: warningList(texts), isWide: true });

  // Causes by customer-minutes, each in its own colour, from rows whose `key` is the class.
  function causesCard(sums, title, notes) {
    const all = total(sums, "customer_minutes");
    const rows = largestFirst(sums, "customer_minutes").map(({ key, ...rest }) => ({
      cause: key,
      ...rest,
      share: all ? rest.customer_minutes / all : null,
    }));
    if (!all) return card({ id: "causes", title, notes: [say("page.no_sustained")] });
    const bars = rows.map((row) => ({
      label: say(`causes.${row.cause}`),
      value: row.customer_minutes,
      colour: theme.causes[row.cause],
      text: `${number(row.customer_minutes)} (${shareText(row.share)})`,
    }));
    const columns = [
      column.cause(),
      "customers_interrupted" in rows[0] && column.index("customers_interrupted"),
      column.index("customer_minutes"),
      column.share("share", say("terms.share")),
    ];
    return card({ id: "causes", title, notes, chart: rankedChart(bars, nameOf("customer_minutes")), columns, rows });
  }

  // How a figure compares with a year before, in words as well as colour.
  function changeText(index, now, before) {
    const [value, earlier] = [now?.[index] ?? null, before?.[index] ?? null];
    if (earlier === null) return null;
    const then = say("page.before", { value: figure(index, earlier) });
    if (value === null || !areComparable(now, before))
      return quiet(then, before.partial && ` (${say("terms.partial")})`);
    return [verdictText(index, value, earlier), quiet(then)];
  }

  function verdictText(index, value, earlier) {
    const isSame = figure(index, value) === figure(index, earlier);
    const verdict = isSame ? "same" : value < earlier === (index !== "asai") ? "better" : "worse";
    const arrow = isSame ? "" : value > earlier ? "▲ " : "▼ ";
    const size = isSame || index === "asai" || !earlier ? "" : `${percent(Math.abs(value / earlier - 1), 1)} `;
    return make(`strong.${verdict}`, {}, `${arrow}${size}${say(`page.${verdict}`)}`);
  }

  function tile(name, value, unit, details, key) {
    return make(
      "div.tile",
      { "data-index": key },
      make("dt", {}, name),
      make("dd.value", {}, make("span", {}, value), " ", make("small", {}, unit)),
      details.filter(Boolean).map((detail) => make("dd", {}, detail)),
    );
  }

  const indexTile = (index, value, details) =>
    tile(nameOf(index), figure(index, value), quantity(index).unit, details, index);
  const tiles = (...each) => make("dl.tiles", {}, each);

  // The headline indices. Without a customer count, the sums stand in for those that need one.
  function indexTiles(now, before, targets) {
    const isCounted = now.customers_served !== null;
    const standIns = ["saidi_contribution_minutes", "customers_interrupted", "customer_minutes", "caidi_minutes"];
    return tiles(
      (isCounted ? site.headline : standIns.filter((index) => now[index] !== null)).map((index) => {
        const target = state.scope === "reportable" && targets.find((row) => row.index === index);
        const limit = target && [
          pill(target.status),
          quiet(say("page.limit", { year: yearText(target.year), limit: figure(index, target.limit) })),
        ];
        const isUnlogged = index === "maifi" && !site.has_momentaries;

        const change = isUnlogged ? quiet(say("page.no_momentaries")) : changeText(index, now, before);
        return indexTile(index, now[index], [change, limit, meaning(words().meanings[index])]);
      }),
    );
  }

  // Notes that say what the page's scope counts, and whether its period is partial.
  function caveats(row) {
    const partial = row?.partial && say("page.partial", { count: row.months_covered });
    return [words().scopes[state.scope], partial];
  }

  // A whole page, for a period that no file covers.
  const uncovered = () => [opening(say("page.uncovered", whenAndWhere())), advice(say("page.uncovered_advice"))];

  return { card, warningsCard, causesCard, verdictText, tile, indexTile, tiles, indexTiles, caveats, uncovered };
})();
