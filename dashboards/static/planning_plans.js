// The cards of `relreport plan`: the best plan, the ranking and the alternatives.
relreport.planningPlans = (() => {
  const { site, theme } = relreport;
  const { say, term, number, money, percent, nameOf, heading, scaled, figure, amount } = relreport.words;
  const { make, quiet, indexSwitch } = relreport.elements;
  const { largestFirst } = relreport.rows;
  const { column } = relreport.tables;
  const { hover, limitLine, rankedChart } = relreport.charts;
  const { warningsCard, verdictText, tile, indexTile, tiles } = relreport.cards;
  const { decimalsFor, moneyColumn, provenance, outdated, truncationNote, studyCard } = relreport.planningParts;
  const { blue: BLUE, orange: ORANGE } = theme.colours;

  const COST = "interruption_cost";
  const PLANNED = ["saidi_minutes", "saifi", "maifi"];
  const RANKED_BARS = 10;

  const hasUpkeep = (rows) => rows.some((row) => row.yearly_cost);
  const placeOf = (row) => row.section ?? row.tie ?? row.feeder;
  const actionText = (row) => `${say(`actions.${row.action}`)} ${placeOf(row)}`;
  const levelText = (measure, value) => (measure === COST ? money(value) : amount(measure, value));
  const inCurrency = (title) => (site.currency ? `${title} (${site.currency})` : title);
  const measureName = (measure) => (measure === COST ? inCurrency(term(COST)) : heading(measure));
  const aimText = (measure) =>
    measure === COST ? say("planning.the_cost") : say("planning.the_index", { index: nameOf(measure) });
  // The index that a study aims at. Where it aims at money, SAIDI stands for reliability.
  const indexOf = (study) => (study.measure === COST ? "saidi_minutes" : study.measure);

  function costText({ cost, yearly_cost }) {
    const kind = !yearly_cost ? "once" : cost ? "both" : "yearly";
    return say(`planning.cost_${kind}`, { cost: money(cost), yearly: money(yearly_cost) });
  }

  function assumptions(study) {
    const { feeders, cost_per_kwh, years } = study;
    const prices = { price: cost_per_kwh !== null && money(cost_per_kwh, 2), demand: say(`demands.${study.demand}`) };
    return [
      feeders.length > 0 && say("planning.only", { feeders: feeders.join(", ") }),
      study.is_priced && say(cost_per_kwh === null ? "planning.by_damage" : "planning.by_energy", prices),
      (study.is_priced || hasUpkeep(Object.values(study.tables).flat())) &&
        say("planning.present", { count: years, rate: percent(study.discount_rate, 1) }),
      provenance(study),
    ];
  }

  function effectColumns(rows) {
    // One action may move a large system's index by very little, so the largest sets the decimals.
    function change(index) {
      const key = `${index}_change`;
      const largest = Math.max(...rows.map((row) => Math.abs(scaled(index, row[key]))));
      const decimals = largest > 1e-9 ? decimalsFor(largest, 3) : 0;
      const text = (value) => (value > 1e-12 ? "+" : "") + number(scaled(index, value), decimals);
      return column.number(key, text, say("planning.change_in", { index: heading(index) }));
    }
    return [
      moneyColumn("cost"),
      hasUpkeep(rows) && moneyColumn("yearly_cost"),
      moneyColumn("yearly_benefit"),
      column.decimal("life_benefit_cost_ratio", 2),
      column.decimal("payback_months", 1),
      moneyColumn("net_present_value"),
      ...PLANNED.map(change),
    ];
  }

  const placeCell = (row) =>
    make("div.place", {}, placeOf(row), !placeOf(row).includes(row.feeder) && quiet(` (${row.feeder})`));
  const actionColumns = () => [
    column.translated("action", "actions"),
    column.text("feeder", placeCell, say("planning.place")),
  ];

  function planAnswer(plan) {
    const { today, result } = plan;
    const measure = today.saifi === null ? COST : indexOf(plan);
    const values = {
      count: result.action_count,
      cost: costText(result),
      index: aimText(measure),
      from: measure === COST ? money(today[COST]) : figure(measure, today[measure]),
      to: levelText(measure, result[measure]),
      target: plan.target !== null && amount(measure, plan.target),
    };
    if (plan.is_missed) return say(result.action_count ? "planning.missed" : "planning.missed_wholly", values);
    if (result.action_count) return say("planning.answer", values);
    return say(
      `planning.${plan.target !== null ? "already" : plan.budget !== null ? "unaffordable" : "nothing"}`,
      values,
    );
  }

  // The notes beneath a plan's answer: what was asked, and on what assumptions.
  function planBasis(plan) {
    const { budget, target, measure, is_proven } = plan;
    const aim = aimText(measure);
    const asked =
      target !== null
        ? say("planning.for_target", { aim, target: amount(measure, target) })
        : budget !== null
          ? say("planning.for_budget", { aim, budget: money(budget) })
          : say("planning.for_total");
    return [
      asked,
      say(is_proven ? "planning.is_proven" : "planning.is_heuristic"),
      say("planning.predicted"),
      ...assumptions(plan),
    ];
  }

  function planTiles({ today, result, is_priced, years }) {
    const sum = (key, detail) => tile(term(key), money(result[key]), "", [detail && quiet(detail)], key);
    const payback =
      result.payback_months === null
        ? say("planning.never_pays")
        : say("planning.pays_back", { months: number(result.payback_months, 1) });
    const level = (index) => {
      const details = [
        verdictText(index, result[index], today[index]),
        quiet(say("planning.without", { value: figure(index, today[index]) })),
      ];
      return indexTile(index, result[index], [details]);
    };
    return tiles(
      sum("cost", result.yearly_cost && say("planning.and_yearly", { yearly: money(result.yearly_cost) })),
      is_priced && [sum("yearly_benefit", payback), sum("net_present_value", say("planning.over", { count: years }))],
      PLANNED.filter((index) => today[index] !== null).map(level),
    );
  }

  function frontierCard(plan) {
    const rows = plan.tables.frontier;
    const choices = PLANNED.filter((index) => plan.today[index] !== null);
    const [measure, control] = choices.length ? indexSwitch(choices, indexOf(plan)) : [COST, null];
    const y = (row) => (measure === COST ? row[COST] : scaled(measure, row[measure]));
    const spend = term(!hasUpkeep(rows) ? "cost" : plan.budget === null ? "present_cost" : "first_year_cost");
    const size = (row) =>
      row.action_count ? say("planning.actions", { count: row.action_count }) : say("planning.today");
    const points = (own, name, marker) => ({
      name,
      x: own.map((row) => row.spend),
      y: own.map(y),
      marker,
      hovertext: own.map((row) => hover(size(row), `${spend}: ${money(row.spend)}`, levelText(measure, row[measure]))),
    });
    const searched = (search) => rows.filter((row) => row.search === search && !row.chosen);
    const chosen = rows.filter((row) => row.chosen);
    const right = Math.max(...rows.map((row) => row.spend), 1);
    const traces = [
      points(searched("proven"), say("planning.proven"), { color: BLUE, size: 7 }),
      points(searched("heuristic"), say("planning.heuristic"), { color: BLUE, size: 7, symbol: "circle-open" }),
      points(chosen, say("planning.chosen"), { color: ORANGE, size: 16, symbol: "star" }),
      plan.target !== null &&
        measure === plan.measure &&
        limitLine([0, right], scaled(measure, plan.target), say("planning.target")),
    ];
    const chart = () => ({
      traces,
      height: 320,
      xaxis: { title: inCurrency(spend), range: [-0.02 * right, 1.04 * right], nticks: 6 },
      yaxis: { title: measureName(measure), rangemode: "normal" },
    });
    const columns = [
      column.number("spend", (value) => money(value), spend),
      ...column.indices(...PLANNED),
      moneyColumn(COST),
      column.text("search", (row) => say(`planning.${row.chosen ? "chosen" : row.search}`)),
      column.count("action_count"),
    ];
    return studyCard("frontier", {
      notes: [
        say("planning.frontier_note", { aim: aimText(plan.measure) }),
        plan.is_sampled && say("planning.sampled"),
      ],
      control,
      chart,
      columns,
      rows,
    });
  }

  function stepsCard(plan) {
    const rows = plan.tables.steps;
    const losing = rows.filter((row) => row.net_present_value < 0).length;
    return studyCard("steps", {
      notes: [
        say("planning.steps_note"),
        losing && say("planning.losing", { count: losing }),
        truncationNote(plan, "steps"),
      ],
      columns: [column.count("step"), ...actionColumns(), ...effectColumns(rows)],
      rows,
      isWide: true,
    });
  }

  function rankingAnswer(study) {
    const [best] = study.tables.ranking;
    const gain = study.measure === COST ? best.yearly_benefit : -best[`${study.measure}_change`];
    if (!(gain > 1e-12)) return say("planning.no_gain");
    return say("planning.best_single", { action: actionText(best), cost: costText(best) });
  }

  // A ranking that was saved with the plan has the plan's assumptions, so its card does not repeat them.
  function rankingCard(study, isWithPlan) {
    const { measure } = study;
    const rows = study.tables.ranking;
    const top = rows.slice(0, RANKED_BARS);
    const gain = (row) => -1000 * scaled(measure, row[`${measure}_change`]);
    const merits = top.map((row) =>
      !row.present_cost ? null : measure === COST ? row.life_benefit_cost_ratio : gain(row) / row.present_cost,
    );
    const decimals = decimalsFor(Math.max(...merits.map(Math.abs)) || 1, 3);
    const bars = top.map((row, at) => ({
      label: actionText(row),
      value: merits[at],
      text: merits[at] === null ? say("planning.free") : number(merits[at], decimals),
    }));
    const per = { index: measure !== COST && heading(measure), cost: money(1000) };
    const axis = say(measure === COST ? "planning.ratio_axis" : "planning.gain_axis", per);
    return studyCard("ranking", {
      notes: [
        say("planning.ranking_note", { count: study.counts.ranking }),
        measure === COST && say("planning.ratio_note"),
        truncationNote(study, "ranking"),
        ...(isWithPlan ? [] : assumptions(study)),
      ],
      lead: !isWithPlan && outdated(study),
      chart: rankedChart(bars, axis),
      columns: [...actionColumns(), ...effectColumns(rows)],
      rows,
    });
  }

  function alternativesAnswer(study) {
    const rows = study.tables.alternatives;
    if (!study.is_priced) return say("planning.compared", { count: study.counts.alternatives - 1 });
    const [best] = largestFirst(rows, "net_present_value");
    if (best === rows[0]) return say("planning.no_alternative");
    return say("planning.best_alternative", { name: best.alternative, value: money(best.net_present_value) });
  }

  function alternativesCard(study) {
    const rows = study.tables.alternatives;
    const name = (row) => (row === rows[0] ? say("planning.today") : row.alternative);
    return studyCard("alternatives", {
      notes: [alternativesAnswer(study), truncationNote(study, "alternatives"), ...assumptions(study)],
      lead: outdated(study),
      columns: [column.prose("alternative", name), ...effectColumns(rows)],
      rows,
      isWide: true,
      step: 25,
    });
  }

  // Studies that were made together have the same warnings.
  function distinctWarnings(studies) {
    const all = studies.flatMap((study) => study?.warnings ?? []);
    return [...new Map(all.map((text) => [text.en ?? text, text])).values()];
  }

  const planAnswers = { plan: planAnswer, alternatives: alternativesAnswer, ranking: rankingAnswer };
  const planCards = ({ plan, ranking, alternatives }) => [
    plan && [outdated(plan), planTiles(plan)],
    warningsCard(distinctWarnings([plan, ranking, alternatives])),
    plan?.tables.frontier.length > 1 && frontierCard(plan),
    ranking && rankingCard(ranking, Boolean(plan && ranking.is_with_plan)),
    plan?.tables.steps.length > 0 && stepsCard(plan),
    alternatives && alternativesCard(alternatives),
  ];

  return { planAnswers, planBasis, planCards };
})();
