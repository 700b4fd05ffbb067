// What surrounds every page, and drawing the page again whenever a choice changes.
const PAGES = ["index", "feeders", "feeder", "causes", "events", "model", "planning", "data"];
const main = document.querySelector("main");
const thisPage = document.body.dataset.page;
let turn = 0;
let drawn = [];

function periodOptions() {
  const ofKind = (kind) =>
    Object.keys(site.periods)
      .map(periodNamed)
      .filter((period) => period.kind === kind)
      .sort((a, b) => inOrder(b.last, a.last));
  const covered = keyed(site.months, "month");
  const isWhole = (year) => addMonths(year.first, 11) === year.last;
  const mark = ({ key }) =>
    covered.get(key).is_partial
      ? ` (${say("terms.partial")})`
      : covered.get(key).is_covered
        ? ""
        : ` (${say("page.no_data")})`;
  return [
    ["latest", say("terms.rolling12")],
    ["all", say("page.all_history")],
    [
      say("terms.year"),
      ofKind("year").map((year) => [
        year.key,
        yearText(year.key) + (isWhole(year) ? "" : ` (${spanText(year, (month) => monthName(month).slice(0, 3))})`),
      ]),
    ],
    [say("terms.month"), ofKind("month").map((month) => [month.key, longMonth(month.key) + mark(month)])],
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
    const field = chooser(
      name,
      say(name === "period" ? "page.period" : `terms.${name}`),
      options[name],
      state[name],
      (value) => choose({ [name]: value, month: null, event: null }),
    );
    field.lastChild.disabled = !page.filters.includes(name);
    return field;
  });
  return make("div.filters", {}, fields);
}

function frame() {
  const isDark = (state.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light")) === "dark";
  const other = state.lang === "en" ? "es" : "en";
  const name = site.name || say("page.title");
  Object.assign(document.documentElement, { lang: state.lang, className: state.theme ?? "" });
  document.title = `${say(`pages.${thisPage}`)} · ${name}`;
  const tabs = PAGES.map((each) =>
    make("a", { href: address({}, each), "aria-current": each === thisPage && "page" }, say(`pages.${each}`)),
  );
  document
    .querySelector("header")
    .replaceChildren(
      make("button.skip", { onclick: () => main.focus() }, say("page.skip")),
      make(
        "div.bar",
        {},
        make(
          "div.brand",
          {},
          make("strong", {}, name),
          site.generated && make("span.pill.at_risk", {}, say("page.generated")),
        ),
        make(
          "button",
          { id: "lang", lang: other, onclick: () => choose({ lang: other }) },
          site.words[other].page.language,
        ),
        make(
          "button",
          { id: "theme", onclick: () => choose({ theme: isDark ? "light" : "dark" }) },
          say(isDark ? "page.light" : "page.dark"),
        ),
        make("nav", {}, tabs),
      ),
      site.months.length ? filters() : "",
    );
  const current = document.querySelector("[aria-current]");
  current.parentNode.scrollLeft = current.offsetLeft - 60;
  const sources = site.sources.slice(0, 3).join(", ") + (site.sources[3] ? "…" : "");
  document
    .querySelector("footer")
    .replaceChildren(
      note(
        sources && say("page.source", { files: sources }),
        site.last_outage && say("page.last_outage", { day: dayText(site.last_outage) }),
        say("page.made", { rules: site.rules, moment: momentText(site.published_at), version: site.version }),
      ),
    );
}

async function content() {
  if (!site.months.length && !page.needsNoOutages)
    return [opening(say("page.no_outages")), advice(say("page.no_outages_advice"))];
  try {
    return await page.content();
  } catch (error) {
    console.error(error);
    return [opening(say("page.failed")), advice(error.message)];
  }
}

async function render() {
  const own = ++turn;
  const focused = document.activeElement.id;
  state = readState();
  main.setAttribute("aria-busy", "true");
  const parts = await content();
  if (own !== turn) return; // a later choice has overtaken this one
  frame();
  const warning =
    state.unknown.length &&
    make("p.advice", { role: "alert" }, say("page.unknown", { what: state.unknown.join(", ") }));
  main.style.minHeight = `${main.offsetHeight}px`; // keeps the scroll while the charts are empty
  for (const [node] of drawn) Plotly.purge(node);
  main.replaceChildren(...[warning, parts].flat(Infinity).filter(Boolean));
  drawn = undrawn.splice(0).filter(([node]) => node.isConnected);
  await Promise.all(drawn.map(([node, chart]) => draw(node, chart)));
  main.style.minHeight = "";
  document.getElementById(focused)?.focus({ preventScroll: true });
  page.afterwards?.();
  if (own === turn) main.setAttribute("aria-busy", "false");
}

let [lastWidth, resizing] = [innerWidth, 0];
addEventListener("resize", () => {
  clearTimeout(resizing);
  if (innerWidth !== lastWidth) resizing = setTimeout(() => drawn.forEach(([node, chart]) => draw(node, chart)), 150);
  lastWidth = innerWidth;
});
addEventListener("hashchange", render);
render();
