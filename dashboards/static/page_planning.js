// Planning: where should the next peso or dollar go?
relreport.page = (() => {
  const { studies } = relreport;
  const { say } = relreport.words;
  const { make, withCode, opening } = relreport.elements;
  const { card, warningsCard } = relreport.cards;
  const { outdated } = relreport.planningParts;
  const { assumptions, planAnswer, planQuestion, planTiles, frontierCard } = relreport.planningPlans;
  const { stepsCard, rankingAnswer, rankingCard, alternativesAnswer, alternativesCard } = relreport.planningPlans;
  const { transferAnswer, transferCard, blocksAnswer, blocksCard } = relreport.planningAssets;
  const { ageingAnswer, ageingCard, unitsCard } = relreport.planningAssets;

  const ANSWERS = {
    plan: planAnswer,
    alternatives: alternativesAnswer,
    ranking: rankingAnswer,
    transfer: transferAnswer,
    blocks: blocksAnswer,
    ageing: ageingAnswer,
  };

  function missingCard(isAnySaved) {
    const missing = ["plan", "transfer", "blocks", "ageing"].filter((kind) => !studies[kind]);
    const item = (kind) => make("li", {}, withCode(say(`to_run.${kind}`)));
    return (
      missing.length > 0 &&
      card({
        id: "missing",
        title: say(isAnySaved ? "to_run.more" : "to_run.title"),
        content: make("ul.notes", {}, missing.map(item)),
        isWide: true,
      })
    );
  }

  async function content() {
    const { plan, ranking, alternatives, transfer, blocks, ageing } = studies;
    const first = Object.keys(ANSWERS).find((kind) => studies[kind]);
    if (!first) return [opening(say("planning.none")), missingCard(false)];
    const isWithPlan = Boolean(plan && ranking?.is_with_plan);
    const basis = plan ? [...planQuestion(plan), say("planning.predicted"), ...assumptions(plan)] : [];
    return [
      opening(ANSWERS[first](studies[first]), ...basis),
      plan && [outdated(plan), planTiles(plan)],
      warningsCard([...new Set([plan, ranking, alternatives].flatMap((study) => study?.warnings ?? []))]),
      plan?.tables.frontier.length > 1 && frontierCard(plan),
      ranking && rankingCard(ranking, isWithPlan),
      plan && stepsCard(plan),
      alternatives && alternativesCard(alternatives),
      transfer && transferCard(transfer),
      blocks && blocksCard(blocks),
      ageing && [ageingCard(ageing), unitsCard(ageing)],
      missingCard(true),
    ];
  }

  return { filters: [], needsNoOutages: true, content };
})();
