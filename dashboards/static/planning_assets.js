// The cards of `relreport transfer`, `blocks` and `ageing`.
relreport.planningAssets = (() => {
  const { theme } = relreport;
  const { DASH, say, term, number, percent, shareText, partialMark } = relreport.words;
  const { dayText } = relreport.dates;
  const { pill, warningList, facts } = relreport.elements;
  const { anyHas } = relreport.rows;
  const { column } = relreport.tables;
  const { tint, hover, rankedChart } = relreport.charts;
  const { card } = relreport.cards;
  const { digits, digitsColumn, provenance, truncationNote, studyCard } = relreport.planningParts;
  const { blue: BLUE } = theme.colours;

  function transferAnswer(study) {
    const moves = study.tables.transfers.filter((row) => row.tie !== null && row.demand === "peak");
    const failing = moves.filter((row) => !row.passes).length;
    if (!moves.length) return say("transfers.no_tie");
    return say(failing ? "transfers.some_fail" : "transfers.all_pass", {
      failing: number(failing),
      count: moves.length,
    });
  }

  // "low voltage at far (ABC); no solution", in the reader's language.
  function problemsText(problems) {
    const known = /(?<=^|; )(low voltage|high voltage|overload|no supply|no solution)( at )?/g;
    return problems.replace(known, (_, kind, at) => say(`problems.${kind.replace(" ", "_")}`) + (at ? ": " : ""));
  }

  function transferCard(study) {
    const rows = study.tables.transfers;
    const [low, high] = study.transfer_volts.map((limit) => number(limit, 3));
    const capacities = study.tables.ties.filter((row) => row.demand === "peak" && row.capacity_kw !== null);
    const verdict = (row) =>
      row.passes ? pill("met", say("transfers.passes")) : pill("exceeded", say("transfers.fails"));
    const columns = [
      column.text("tie", (row) => row.tie ?? say("transfers.normal")),
      column.text("opened"),
      column.translated("demand", "demands"),
      column.text("passes", verdict, term("verdict")),
      column.count("moved_kw"),
      column.number("carried_share", shareText),
      ...["min_voltage_pu", "max_voltage_pu"].map((key) => column.decimal(key, 3)),
      column.count("max_loading_percent"),
      column.prose("problems", (row) => (row.problems ? problemsText(row.problems) : DASH)),
    ];
    const capacity = (row) => [say("transfers.capacity", row), say("transfers.kw", { kw: number(row.capacity_kw) })];
    return studyCard("transfers", {
      notes: [
        transferAnswer(study),
        say("transfers.note", { low, high }),
        truncationNote(study, "transfers"),
        provenance(study),
      ],
      lead: [warningList(study.warnings), facts(capacities.map(capacity))],
      columns,
      rows,
      isWide: true,
    });
  }

  function blocksAnswer(study) {
    const [row] = study.tables.summary;
    if (row.failure_rate === 0) return say("blocks.never");
    if (row.failure_rate !== null) {
      const values = { rate: digits(row.failure_rate), hours: digits(row.repair_hours) };
      return say(row.repair_hours === null ? "blocks.rate" : "blocks.answer", values);
    }
    if (row.reliability !== null) return say("blocks.reliability", { value: digits(row.reliability) });
    return say("blocks.bounds", { low: digits(row.reliability_low), high: digits(row.reliability_high) });
  }

  const cutText = (row) =>
    row.cut_set.replace(/ \((maintenance|active)\)/g, (_, state) => ` (${say(`blocks.${state}`)})`);

  function blocksCard(study) {
    const [summary] = study.tables.summary;
    const rows = study.tables.cuts;
    const figures = ["outage_hours", "availability", "mtbf_repaired_years", "yearly_chance_over"]
      .filter((key) => summary[key] !== null)
      .map((key) => [
        say(`terms.${key}`, { hours: number(summary.over_hours, summary.over_hours % 1 && 1) }),
        digits(summary[key]),
      ]);
    const bars = rows.slice(0, 8).map((row) => ({ label: cutText(row), value: row.share, text: shareText(row.share) }));
    const weight = ["outage_hours", "failure_rate", "probability"].find((key) =>
      rows.every((row) => row[key] !== null),
    );
    const columns = [
      column.prose("cut_set", cutText),
      column.translated("kind", "cut_kinds"),
      ...(summary.failure_rate === null ? ["probability"] : ["failure_rate", "repair_hours", "outage_hours"]).map(
        digitsColumn,
      ),
      column.share("share", say("blocks.share")),
    ];
    return studyCard("cuts", {
      title: say("blocks.title") + (study.load ? `: ${study.load}` : ""),
      notes: [
        blocksAnswer(study),
        say(`blocks.scope_${summary.scope}`),
        rows.length > 0 && say("blocks.note", { count: study.counts.cuts }),
        summary.max_order !== null && say("blocks.bounded", { count: summary.max_order }),
        truncationNote(study, "cuts"),
        provenance(study),
      ],
      lead: [warningList(study.warnings), facts(figures)],
      chart: rows.length > 0 && rankedChart(bars, say(`blocks.share_of_${weight ?? "probability"}`), null, 48),
      columns,
      rows,
      isWide: true,
    });
  }

  const rangeText = (row, key, write = digits) =>
    row[`${key}_low`] === null && row[`${key}_high`] === null
      ? write(row[key])
      : `${write(row[key])} (${say("formats.span", { first: write(row[`${key}_low`]), last: write(row[`${key}_high`]) })})`;
  const isWholeYear = (row) => row.months_covered > 11.99;

  function ageingAnswer(study) {
    const whole = study.tables.years.filter((row) => isWholeYear(row) && row.expected_failures !== null);
    const [{ in_service }] = study.tables.fit;
    const [first, last] = [whole[0] ?? study.tables.years[0], whole.at(-1)];
    if (first.expected_failures === null) return say("ageing.no_curve");
    return say(!last ? "ageing.part_year" : first === last ? "ageing.one_year" : "ageing.answer", {
      units: number(in_service),
      first: digits(first.expected_failures),
      first_year: first.year,
      last: digits(last?.expected_failures),
      last_year: last?.year,
    });
  }

  function ageingCard(study) {
    const [fit] = study.tables.fit;
    const rows = study.tables.years;
    const key = "expected_failures";
    // The first year may be only a part of one, and would look too good.
    const whole = rows.filter(isWholeYear);
    const along = (name) => ({ x: whole.map((row) => row.year), y: whole.map((row) => row[name]) });
    const hasBand = whole.every((row) => row[`${key}_high`] !== null);
    const chart = () => ({
      traces: [
        hasBand && { ...along(`${key}_low`), line: { width: 0 } },
        hasBand && {
          name: say("ageing.interval", { share: percent(fit.confidence, (fit.confidence * 100) % 1 && 1) }),
          ...along(`${key}_high`),
          line: { width: 0 },
          fill: "tonexty",
          fillcolor: tint(BLUE, 0.18),
        },
        {
          name: term(key),
          ...along(key),
          line: { color: BLUE, dash: "dash", width: 2.5 },
          marker: { size: 5 },
          cliponaxis: true,
          hovertext: whole.map((row) => hover(row.year, rangeText(row, key))),
        },
      ],
      xaxis: {
        range: [whole[0].year - 0.4, whole.at(-1).year + 0.4],
        tickformat: "d",
        separatethousands: false,
        dtick: Math.ceil(whole.length / 6),
      },
      yaxis: { title: term("failure_rate") },
    });
    const columns = [
      column.text("year", (row) => row.year + partialMark(!isWholeYear(row))),
      column.number(key, (_, row) => rangeText(row, key)),
      column.number("failure_rate", (value) => digits(value), term("unit_rate")),
      digitsColumn("availability"),
    ];
    const figures = ["shape", "scale_years", "mean_life_years"]
      .filter((name) => fit[name] !== null)
      .map((name) => [term(name), rangeText(fit, name)]);
    return studyCard("ageing", {
      notes: [
        ageingAnswer(study),
        say("ageing.note", { day: dayText(fit.as_of), count: fit.failed }),
        provenance(study),
      ],
      lead: [warningList(study.warnings), facts(figures)],
      chart: whole.length > 1 && whole[0][key] !== null && chart,
      columns,
      rows,
      step: 25,
    });
  }

  function unitsCard(study) {
    const [fit] = study.tables.fit;
    const rows = study.tables.units;
    const year = (value) => (value === null ? DASH : String(value));
    const due = (_, row) =>
      row.is_overdue ? pill("exceeded", say("ageing.overdue")) : rangeText(row, "action_year", year);
    const columns = [
      column.text("unit"),
      column.number("action_year", due),
      column.count("age_years"),
      column.share("chance_in_a_year"),
    ];
    return card("units", {
      notes: [
        say("ageing.limit", { rate: digits(fit.max_rate, 2) }),
        fit.action_age_years !== null && say("ageing.at_age", { age: rangeText(fit, "action_age_years", number) }),
        say(study.overdue ? "ageing.past" : "ageing.none_past", { count: study.overdue }),
        truncationNote(study, "units"),
      ],
      columns,
      rows,
      step: 11,
    });
  }

  const assetAnswers = { transfer: transferAnswer, blocks: blocksAnswer, ageing: ageingAnswer };
  const assetCards = ({ transfer, blocks, ageing }) => [
    transfer && transferCard(transfer),
    blocks && blocksCard(blocks),
    ageing && [ageingCard(ageing), anyHas(ageing.tables.units, "failure_rate") && unitsCard(ageing)],
  ];

  return { assetAnswers, assetCards };
})();
