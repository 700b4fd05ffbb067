// The cards and tiles that several pages show.
relreport.cards = (() => {
  const { site } = relreport;
  const { state } = relreport.choices;
  const { words, say, number, percent, shareText, quantity, nameOf, figure, marksOf } = relreport.words;
  const { amount, causeName, causeColour, isUnrecorded } = relreport.words;
  const { chosenPeriod, outagesIn, yearText, whenAndWhere } = relreport.dates;
  const { make, link, pill, note, quiet, meaning, warningList, opening } = relreport.elements;
  const { isServed, openOutages, outagesLink, offer, sayHere, adviceWith } = relreport.workbench;
  const { total, largestFirst, areComparable } = relreport.rows;
  const { column, table, download } = relreport.tables;
  const { plot, monthlyChart, rankedChart } = relreport.charts;

  // A card shows a chart with its rows folded beneath it, or else the rows as a table. Its title is by default the
  // locale's for its id. `control` stands beside the title, `lead` above the chart and `content` below it.
  // The other options go to the table.
  function card(id, { title, notes = [], lead, control, chart, columns, rows, content, isWide, ...options }) {
    title ??= say(`titles.${id}`);
    const save = { "aria-label": `CSV: ${title}`, title: say("page.download"), onclick: () => download(id, rows) };
    const rowsTable = () => table(title, columns, rows, options);
    const ontoggle = ({ target }) => target.children.length === 1 && target.append(rowsTable());
    const folded = make("details", { ontoggle }, make("summary", {}, say("page.as_table")));
    return make(
      `section.card${isWide ? ".wide" : ""}`,
      { id },
      make("div.top", {}, make("h2", {}, title), control, rows?.length > 0 && make("button.download", save, "CSV")),
      note(...notes),
      lead,
      chart ? [plot(title, chart), folded] : columns && rowsTable(),
      content,
    );
  }

  const warningsCard = (texts, show) =>
    texts?.length > 0 && card("warnings", { content: warningList(texts, show), isWide: true });

  // Causes by customer-minutes, each in its own colour. `conditions` choose the outages that they are of.
  function causesCard(sums, title, notes, conditions) {
    const all = total(sums, "customer_minutes");
    const rows = largestFirst(sums, "customer_minutes").map((row) => ({ ...row, share: row.customer_minutes / all }));
    if (!all) return card("causes", { title, notes: [say("page.no_sustained")] });
    const bars = rows.map((row) => ({
      label: causeName(row.cause),
      key: row.cause,
      value: row.customer_minutes,
      colour: causeColour(row.cause),
      text: `${number(row.customer_minutes)} (${shareText(row.share)})`,
    }));
    const columns = [
      column.cause(),
      "customers_interrupted" in rows[0] && column.index("customers_interrupted"),
      column.index("customer_minutes"),
      column.share("share"),
    ];
    const outagesOf = ({ cause }) => outagesIn(chosenPeriod(), { ...conditions, cause_class: cause });
    const chart = rankedChart(
      bars,
      nameOf("customer_minutes"),
      isServed && ((cause) => openOutages(outagesOf({ cause }))),
    );
    return card("causes", { title, notes, chart, columns, rows, outagesOf });
  }

  // An index by month. In the table, each month is a link that sets the choice named by `sets`.
  function monthsCard(shown, index, { sets, figures, conditions, notes, chartOptions, ...options }) {
    const { earlier } = chartOptions;
    const rows = shown.map((row, at) => (earlier ? { ...row, [`${index}_before`]: earlier[at][index] ?? null } : row));
    return card("months", {
      title: say("charts.month", { index: nameOf(index) }),
      notes: [
        ...notes,
        shown.some((row) => row.partial) && say("page.hatched"),
        shown.some((row) => row.earlier_totals) && say("page.dotted"),
        earlier?.some((row) => row.earlier_totals) && say("page.before_of_totals"),
      ],
      chart: monthlyChart(shown, index, chartOptions),
      columns: [
        column.month("period", (text, row) => link(text, { [sets]: row.period })),
        ...column.indices(...figures, "customers_interrupted", "customer_minutes"),
      ],
      rows: rows.reverse(),
      outagesOf: (row) => outagesIn({ first: row.period }, conditions),
      ...options,
    });
  }

  // How a figure compares with a year before, in words as well as colour.
  function changeText(index, now, before) {
    const [value, earlier] = [now?.[index] ?? null, before?.[index] ?? null];
    if (earlier === null) return null;
    const then = say("page.before", { value: figure(index, earlier) }) + marksOf(before);
    if (value === null || !areComparable(now, before)) return quiet(then);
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

  const targetFor = (targets, index) => state.scope === "reportable" && targets.find((row) => row.index === index);

  const whyAtRisk = ({ index, year_to_date, chance_past_limit }) =>
    chance_past_limit === null
      ? say("page.so_far", { value: figure(index, year_to_date) })
      : say("page.chance_past", { chance: percent(chance_past_limit, 0) });

  // The figure with nothing left out, where that is another.
  function wholeText(index, now, [whole, before]) {
    if ((whole?.[index] ?? null) === null || figure(index, whole[index]) === figure(index, now[index])) return null;
    const compares = areComparable(whole, before) && before[index] !== null;
    const verdict = compares && verdictText(index, whole[index], before[index]);
    return make("div.whole", {}, quiet(say("left_out.tile", { value: figure(index, whole[index]) })), verdict);
  }

  // TIU is SAIDI with the minutes of any momentary interruptions. Where those add under 1%, the later of the two
  // gets no tile, unless it has a limit. Returns the one that keeps its tile, and the one that is named on it.
  function repeated(now, others, targets) {
    const pair = site.headline.filter((index) => ["saidi_minutes", "tiu_minutes"].includes(index));
    const isSame = (row) => !row || Math.abs(row.tiu_minutes - row.saidi_minutes) <= row.saidi_minutes / 100;
    return [now, ...others].every(isSame) && now[pair[1]] !== null && !targetFor(targets, pair[1]) ? pair : [];
  }

  function alongside(now, kept, dropped) {
    const value = amount(dropped, now[dropped]);
    return say(value === amount(kept, now[kept]) ? "page.same_as" : "page.close_to", { index: nameOf(dropped), value });
  }

  // The headline indices. Without a customer count, the sums stand in for those that need one.
  // `wholes` are the rows of `now` and `before` in the scope "all".
  function indexTiles(now, before, wholes, targets) {
    const [kept, dropped] = repeated(now, [before, ...wholes], targets);
    const headline = site.headline.filter((index) => index !== dropped);
    const isCounted = now.customers_served !== null;
    const standIns = ["saidi_contribution_minutes", "customers_interrupted", "customer_minutes", "caidi_minutes"];
    return tiles(
      (isCounted ? headline : standIns.filter((index) => now[index] !== null)).map((index) => {
        if (isUnrecorded(index, now)) {
          const why = [quiet(say("page.no_momentaries")), meaning(words().meanings[index])];
          return tile(nameOf(index), quiet(say("page.not_recorded")), "", why, index);
        }
        const target = targetFor(targets, index);
        const limit = target && [
          pill(target.status),
          quiet(say("page.limit", { year: yearText(target.year), limit: figure(index, target.limit) })),
          target.status === "at_risk" && make("div", {}, quiet(whyAtRisk(target))),
        ];
        const same = index === kept && dropped ? `; ${alongside(now, kept, dropped)}` : "";
        const about = meaning(words().meanings[index]?.concat(same));
        return indexTile(index, now[index], [
          changeText(index, now, before),
          limit,
          wholeText(index, now, wholes),
          about,
        ]);
      }),
    );
  }

  // Notes that say what the page's scope counts, and whether its period is partial; and a link to its outages.
  function caveats(row, conditions) {
    const partial = row?.partial && say("page.partial", { count: row.months_covered });
    const totals = row?.earlier_totals && say(relreport.page.showsTotals ? "page.with_totals" : "page.beside_totals");
    return [words().scopes[state.scope], partial, totals, outagesLink(outagesIn(chosenPeriod(), conditions))];
  }

  // A whole page, for a period that no file covers.
  const uncovered = () => [
    opening(say("page.uncovered", whenAndWhere())),
    adviceWith(sayHere("page.uncovered_advice"), offer("files")),
  ];

  return {
    card,
    warningsCard,
    causesCard,
    monthsCard,
    verdictText,
    tile,
    indexTile,
    tiles,
    targetFor,
    indexTiles,
    caveats,
    uncovered,
  };
})();
