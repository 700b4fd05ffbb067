// Links to the workbench. The service marks the pages that it serves with the reader's role; a folder's have none.
relreport.workbench = (() => {
  const { state } = relreport.choices;
  const { words, say, sentences } = relreport.words;
  const { make, withCode } = relreport.elements;

  const mark = document.querySelector("meta[name=workbench]");
  const isServed = mark !== null;
  const mayChange = isServed && mark.content !== "viewer";
  const TABS = ["files", "review", "outages", "close", "settings"];
  const OPEN_TO_VIEWERS = ["review", "outages", "close"];

  // The address of a page of the workbench, in the reader's language and theme. `query` is a list of pairs.
  function workAddress(page, query = [], fragment = "") {
    const pairs = [...query, ["lang", state.lang], ["theme", state.theme]].filter(([, value]) => value);
    return `work/${page}?${new URLSearchParams(pairs)}${fragment && `#${encodeURIComponent(fragment)}`}`;
  }

  function workbenchTabs() {
    const tab = (page) => make("a", { href: workAddress(page) }, say(`workbench.${page}`));
    const pages = mayChange ? TABS : OPEN_TO_VIEWERS;
    return isServed && make("nav.work", { "aria-label": say("workbench.title") }, pages.map(tab));
  }

  const accountLink = () => mark?.dataset.user && make("a.user", { href: workAddress("account") }, mark.dataset.user);

  // The list of the outages that start from `first` to `last`, which are months or days. Other keys are columns
  // with the values that they must have. The scope and the zone are by default the reader's; but a feeder's
  // figures are of the whole feeder, and so are its outages. A null feeder stands for the rows that name none.
  function outagesAddress({ first, last = first, scope = state.scope, feeder, ...columns }) {
    const { zone, ...others } = { zone: feeder === undefined ? state.zone : null, ...columns };
    const conditions = Object.entries({ ...others, ...(zone && { zone }), ...(feeder === null && { feeder: "" }) });
    const where = conditions.map(([name, value]) => ["where", `${name}=${value}`]);
    return workAddress("outages", [["from", first], ["to", last], ["scope", scope], ["feeder", feeder], ...where]);
  }

  const openOutages = (chosen) => (location.href = outagesAddress(chosen));
  const outagesLink = (chosen, text = say("offers.outages"), label = null) =>
    isServed && chosen && make("a.offer", { href: outagesAddress(chosen), "aria-label": label }, text);

  // The actions that a page can offer, by their keys in [offers]. Each changes something, so a viewer gets none.
  const ACTIONS = {
    files: () => workAddress("files"),
    question: (id) => workAddress("review", [], id),
    review: () => workAddress("review"),
    rows: () => workAddress("review", [], "rows"),
    causes: () => workAddress("review", [], "causes"),
    amend: () => workAddress("outages"),
    close: (period) => workAddress("close", [["period", period]]),
    model: () => workAddress("model"),
    settings: () => workAddress("settings"),
    targets: () => workAddress("settings"),
  };
  const offer = (action, subject) =>
    mayChange && make("a.offer", { href: ACTIONS[action](subject) }, say(`offers.${action}`));

  // A text of the locale, in its wording without commands if the page is served and [served] has one.
  function sayHere(key, values) {
    const name = key.replace(".", "_");
    return say(isServed && name in words().served ? `served.${name}` : key, values);
  }

  const withOffers = (text, offers) => [withCode(text), offers.filter(Boolean).map((each) => [" ", each])];
  const adviceWith = (text, ...offers) => make("p.advice", {}, withOffers(text, offers));

  // What takes the place of a command or an option. The first that matches holds.
  const REPLACEMENTS = [
    [/`relreport (amend|add|exclude|void)\b/, "amend"],
    [/`relreport review\b/, "review"],
    [/`(relreport )?quality\b/, "rows"],
    [/\[cause_aliases\]/, "causes"],
    [/(^|\s)--(model|network)\b|`relreport (calibrate|validate)\b/, "model"],
    [/(^|\s)--(timezone|rules)\b|`relreport rename\b|relreport\.toml/, "settings"],
    [/(^|[\s`(])--[a-z]|`relreport /, "files"],
  ];
  const QUOTED = /"[^"]*"/g; // the user's own text, which may hold anything
  const SENTENCE = /(?:"[^"]*"|`[^`]*`|.)+?(?:[.?](?=\s|$)|$)/gs;
  const actionFor = (text) => REPLACEMENTS.find(([pattern]) => pattern.test(text.replace(QUOTED, "")))?.[1];

  // A served page drops the sentences of a note or a remedy that tell what to type. Returns the rest, and their actions.
  function withoutCommands(text) {
    if (!isServed) return [text, []];
    const all = (text.match(SENTENCE) ?? []).map((each) => each.trim());
    return [sentences(all.filter((each) => !actionFor(each))), [...new Set(all.map(actionFor).filter(Boolean))]];
  }

  // Such a text as a page shows it. `actions` are offered besides those that it names.
  function instructions(text, ...actions) {
    const [kept, named] = withoutCommands(text);
    return withOffers(
      kept,
      [...new Set([...actions, ...named])].map((action) => offer(action)),
    );
  }

  return {
    isServed,
    workbenchTabs,
    accountLink,
    openOutages,
    outagesLink,
    offer,
    sayHere,
    withOffers,
    adviceWith,
    withoutCommands,
    instructions,
  };
})();
