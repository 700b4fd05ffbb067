// Planning: where should the next peso or dollar go?
relreport.page = (() => {
  const { studies } = relreport;
  const { say } = relreport.words;
  const { make, opening } = relreport.elements;
  const { offer, sayHere, withOffers } = relreport.workbench;
  const { card } = relreport.cards;
  const { planAnswers, planBasis, planCards } = relreport.planningPlans;
  const { assetAnswers, assetCards } = relreport.planningAssets;

  const ANSWERS = { ...planAnswers, ...assetAnswers }; // the first that is saved opens the page

  function missingCard(isAnySaved) {
    const missing = ["plan", "transfer", "blocks", "ageing"].filter((kind) => !studies[kind]);
    const item = (kind) => make("li", {}, withOffers(sayHere(`to_run.${kind}`), [kind === "plan" && offer("model")]));
    if (!missing.length) return null;
    return card("missing", {
      title: say(isAnySaved ? "to_run.more" : "to_run.title"),
      content: make("ul.notes", {}, missing.map(item)),
      isWide: true,
    });
  }

  async function content() {
    const first = Object.keys(ANSWERS).find((kind) => studies[kind]);
    if (!first) return [opening(say("planning.none")), missingCard(false)];
    const basis = studies.plan ? planBasis(studies.plan) : [];
    return [
      opening(ANSWERS[first](studies[first]), ...basis),
      planCards(studies),
      assetCards(studies),
      missingCard(true),
    ];
  }

  return { filters: [], needsNoOutages: true, content };
})();
