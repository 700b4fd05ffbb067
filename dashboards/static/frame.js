// The header and footer of every page, and drawing the page again whenever a choice changes.
// A page's script offers `content`, the `filters` that it follows, and perhaps `afterwards`, `needsNoOutages`
// and `showsTotals`, if it has something to say of a period that only earlier totals fill.
(() => {
  const { site, page } = relreport;
  const { SCOPES, state, readChoices, address, choose } = relreport.choices;
  const { words, say, term, marksOf, capitalised, inOrder } = relreport.words;
  const { periodNamed, addMonths, shortName, longMonth, dayText, momentText, spanText, yearText } = relreport.dates;
  const { chosenPeriod, monthsOf, questionsOn, quarterOf, periodToFile, whenAndWhere } = relreport.dates;
  const { make, link, pill, note, advice, opening, chooser } = relreport.elements;
  const { workbenchTabs, accountLink, offer, sayHere, adviceWith } = relreport.workbench;
  const { where, keyed } = relreport.rows;
  const { undrawn, draw } = relreport.charts;

  const main = document.querySelector("main");
  const thisPage = document.body.dataset.page;
  let latestRender = 0;
  let drawn = [];

  function periodOptions() {
    const ofKind = (kind) =>
      where(Object.keys(site.periods).map(periodNamed), { kind }).sort((a, b) => inOrder(b.last, a.last));
    const calendar = keyed(site.months, "month");
    const spanUnlessWhole = (period, months) =>
      addMonths(period.first, months - 1) === period.last ? "" : ` (${spanText(period, shortName)})`;
    const yearOption = (year) => [year.key, yearText(year.key) + spanUnlessWhole(year, 12)];
    function quarterOption(quarter) {
      const name = say("formats.quarter", quarterOf(quarter)).slice(say("formats.article").length);
      return [quarter.key, capitalised(name) + spanUnlessWhole(quarter, 3)];
    }
    function monthOption({ key }) {
      const { is_covered, is_partial, has_totals } = calendar.get(key);
      const marks = marksOf({ partial: is_partial, earlier_totals: has_totals });
      return [key, longMonth(key) + (marks || (is_covered ? "" : ` (${say("page.no_data")})`))];
    }
    return [
      ["latest", term("rolling12")],
      ["all", say("page.all_history")],
      [term("year"), ofKind("year").map(yearOption)],
      [term("quarter"), ofKind("quarter").map(quarterOption)],
      [term("month"), ofKind("month").map(monthOption)],
    ];
  }

  function filters() {
    const options = {
      period: periodOptions(),
      scope: SCOPES.map((scope) => [scope, say(`scope_names.${scope}`)]),
      zone: site.zones.map(({ zone }) => [zone, zone ?? say("page.whole_system")]),
    };
    const offered = Object.keys(options).filter((name) => options[name].length > 1);
    const fields = offered.map((name) => {
      const field = chooser(name, options[name], state[name], { month: null, event: null });
      field.lastChild.disabled = !page.filters.includes(name);
      return field;
    });
    return make("div.filters", {}, fields);
  }

  function drawFrame() {
    const isDark = (state.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light")) === "dark";
    const name = site.name || say("page.title");
    Object.assign(document.documentElement, { lang: state.lang, className: state.theme ?? "" });
    document.title = `${say(`pages.${thisPage}`)} · ${name}`;
    const tabs = Object.keys(words().pages).map((each) =>
      make("a", { href: address({}, each), "aria-current": each === thisPage && "page" }, say(`pages.${each}`)),
    );
    const generated = site.generated && pill("at_risk", say("page.generated"));
    const languages = Object.entries(site.words).map(([lang, { page }]) =>
      make("option", { value: lang, lang, selected: lang === state.lang }, page.language),
    );
    const onchange = ({ target }) => choose({ lang: target.value });
    const onclick = () => choose({ theme: isDark ? "light" : "dark" });
    const bar = [
      make("div.brand", {}, make("strong", {}, name), generated),
      accountLink(),
      make("select", { id: "lang", "aria-label": term("language"), onchange }, languages),
      make("button", { id: "theme", onclick }, say(isDark ? "page.light" : "page.dark")),
      make("div.tabs", {}, make("nav", { "aria-label": say("workbench.dashboards") }, tabs), workbenchTabs()),
    ];
    const skip = make("button.skip", { onclick: () => main.focus() }, say("page.skip"));
    document
      .querySelector("header")
      .replaceChildren(skip, make("div.bar", {}, bar), site.months.length ? filters() : "");
    const current = document.querySelector("[aria-current]");
    current.parentNode.scrollLeft = current.offsetLeft - 60;
    const sources = site.sources.slice(0, 3).join(", ") + (site.sources[3] ? "…" : "");
    const footer = note(
      sources && say("page.source", { files: sources }),
      site.last_outage && say("page.last_outage", { day: dayText(site.last_outage) }),
      say("page.made", { rules: site.rules, moment: momentText(site.published_at), version: site.version }),
    );
    document.querySelector("footer").replaceChildren(footer);
  }

  async function content() {
    if (!site.months.length && !page.needsNoOutages)
      return [opening(say("page.no_outages")), adviceWith(sayHere("page.no_outages_advice"), offer("files"))];
    const months = page.filters.includes("period") && !page.showsTotals ? monthsOf(chosenPeriod()) : [];
    if (months.some((month) => month.has_totals) && !months.some((month) => month.is_covered))
      return [
        opening(say("page.only_totals", whenAndWhere())),
        make("p.advice", {}, link(say("pages.index"), {}, "index")),
      ];
    if (page.filters.includes("period") && !page.needsNoOutages && monthsOf(chosenPeriod()).some((m) => m.is_in_kva))
      return [
        opening(say("page.in_kva", whenAndWhere())),
        adviceWith(sayHere("page.in_kva_advice"), offer("close", periodToFile(chosenPeriod()))),
      ];
    try {
      return await page.content();
    } catch (error) {
      console.error(error);
      return [opening(say("page.failed")), advice(error.message)];
    }
  }

  async function render() {
    const thisRender = ++latestRender;
    const focused = document.activeElement.id;
    readChoices(page.filters);
    main.setAttribute("aria-busy", "true");
    const parts = await content();
    if (thisRender !== latestRender) return; // a later choice has overtaken this one
    drawFrame();
    const warning =
      state.unknown.length &&
      make("p.advice", { role: "alert" }, say("page.unknown", { what: state.unknown.join(", ") }));
    const count = page.filters.includes("period") && thisPage !== "data" ? questionsOn(chosenPeriod()).length : 0;
    const asking = count && make("p.advice", { id: "asking" }, link(say("page.questions", { count }), {}, "data"));
    main.style.minHeight = `${main.offsetHeight}px`; // keeps the scroll while the charts are empty
    for (const [node] of drawn) Plotly.purge(node);
    main.replaceChildren(...[warning, asking, parts].flat(Infinity).filter(Boolean));
    drawn = undrawn.splice(0).filter(([node]) => node.isConnected);
    await Promise.all(drawn.map(([node, chart]) => draw(node, chart)));
    main.style.minHeight = "";
    document.getElementById(focused)?.focus({ preventScroll: true });
    page.afterwards?.();
    if (thisRender === latestRender) main.setAttribute("aria-busy", "false");
  }

  let [lastWidth, resizing] = [innerWidth, 0];
  addEventListener("resize", () => {
    clearTimeout(resizing);
    if (innerWidth !== lastWidth) resizing = setTimeout(() => drawn.forEach(([node, chart]) => draw(node, chart)), 150);
    lastWidth = innerWidth;
  });
  addEventListener("hashchange", render);
  render();
})();
