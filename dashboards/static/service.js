// A warning above the page while a part of the service fails. The service adds this script to the pages that it serves.
(() => {
  const { state } = relreport.choices;
  const { words } = relreport.words;
  const { make } = relreport.elements;

  const EVERY_SECONDS = 15;
  const banner = make("aside", { id: "service", role: "alert", hidden: true });
  let failures = []; // null if the service does not answer
  let shown = "";

  // Pages that an earlier version published have no texts for this, and show only the reasons.
  const say = (key, values) => (words().service?.[key] ? relreport.words.say(`service.${key}`, values) : "");

  function warning({ part, since, reason, language }) {
    const [kind, ...source] = part.split(":");
    const what = say(kind, { source: source.join(":") });
    const moment = new Date(since).toLocaleString(state.lang, { dateStyle: "medium", timeStyle: "short" });
    return [make("strong", {}, what), ` ${say("since", { moment })} `, make("span", { lang: language }, reason)];
  }

  function draw() {
    const now = JSON.stringify([failures, state.lang]);
    if (now === shown) return; // or a screen reader would say it again
    shown = now;
    const warnings = failures?.map(warning) ?? [say("no_answer")];
    banner.replaceChildren(...warnings.map((parts) => make("p.advice.outdated", {}, parts)));
    banner.hidden = !warnings.length;
  }

  async function ask() {
    try {
      const reply = await fetch("api/failures");
      failures = reply.ok ? await reply.json() : null;
    } catch {
      failures = null;
    }
    draw();
    setTimeout(ask, EVERY_SECONDS * 1000);
  }

  document.querySelector("main").before(banner);
  addEventListener("hashchange", draw);
  ask();
})();
