// The small pieces of a page. Text goes in as text nodes, never as markup.
relreport.elements = (() => {
  const { site } = relreport;
  const { state, address, choose } = relreport.choices;
  const { say, term, nameOf, feederName, sentences } = relreport.words;

  const SVG = "http://www.w3.org/2000/svg";

  // make("p.note", { id: "a" }, "Text") gives <p class="note" id="a">Text</p>. Null and false are left out.
  function make(tag, properties = {}, ...children) {
    const [name, ...classes] = tag.split(".");
    const isDrawing = name === "svg" || name === "path";
    const node = isDrawing ? document.createElementNS(SVG, name) : document.createElement(name);
    node.classList.add(...classes.filter(Boolean));
    for (const [key, value] of Object.entries(properties)) {
      if (key.startsWith("on")) node[key] = value;
      else if (value !== null && value !== undefined && value !== false)
        node.setAttribute(key, value === true ? "" : value);
    }
    node.append(...children.flat(Infinity).filter((child) => child || child === 0));
    return node;
  }

  const link = (text, changes, file) => make("a", { href: address(changes, file) }, text);
  const feederLink = (name) => link(feederName(name), { feeder: name ?? " " }, "feeder");
  const pill = (status, text = say(`statuses.${status}`)) => make(`span.pill.${status}`, {}, text);
  // Shows the text between backticks as code.
  const withCode = (text) => text.split("`").map((piece, at) => (at % 2 ? make("code", {}, piece) : piece));
  const note = (...texts) => make("p.note", {}, sentences(texts));
  const quiet = (...texts) => make("span.quiet", {}, texts);
  const meaning = (text) => text && make("span.meaning", {}, text);
  const advice = (text) => make("p.advice", {}, withCode(text));
  const outdatedAdvice = (text) => make("p.advice.outdated", {}, withCode(text));
  // A warning comes in every language, or from a study that an earlier release saved, in English alone.
  function warning(text, show) {
    const lang = typeof text === "string" ? "en" : state.lang;
    return make("li", {}, pill("warning"), " ", make("span", { lang }, show(text[lang] ?? text)));
  }

  const warningList = (texts, show = withCode) =>
    texts?.length > 0 &&
    make(
      "ul.notes.warnings",
      {},
      texts.map((text) => warning(text, show)),
    );
  const fact = ([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value));
  const facts = (pairs) => pairs.length > 0 && make("dl.facts", {}, pairs.map(fact));

  // The top of a page: its question, the answer (a sentence or a list of them), and notes.
  // A note may also be a paragraph, which stands above those that are text, or a link, which stands below.
  function opening(answer, ...notes) {
    const ofKind = (tag) => notes.filter((each) => each?.tagName === tag);
    return make(
      "div.opening",
      {},
      make("p.question", {}, say(`questions.${document.body.dataset.page}`)),
      make("h1", {}, sentences(answer)),
      ofKind("P"),
      note(...ofKind(undefined)),
      ofKind("A"),
    );
  }

  // A drop-down for one of the reader's choices. An option is [value, text], and a group of them is [label, options].
  // `alsoChanges` are other choices that change with it.
  function chooser(name, options, chosen, alsoChanges = {}) {
    const option = ([value, text]) =>
      Array.isArray(text)
        ? make("optgroup", { label: value }, text.map(option))
        : make("option", { value: value ?? "", selected: value === chosen }, text);
    const onchange = ({ target }) => choose({ [name]: target.value, ...alsoChanges });
    const select = make("select", { id: name, onchange }, options.map(option));
    return make("label.field", {}, make("span", {}, term(name)), select);
  }

  // Returns the index that a page's charts show, and the buttons that choose it.
  function indexSwitch(choices, usual = choices[0]) {
    const index = choices.includes(state.index) ? state.index : usual;
    const button = (each) =>
      make(
        "button",
        { id: `index-${each}`, "aria-pressed": String(each === index), onclick: () => choose({ index: each }) },
        nameOf(each),
      );
    return [index, make("div.switch", { role: "group", "aria-label": term("index") }, choices.map(button))];
  }

  // The leading index if it adds up over months, SAIDI and SAIFI; or without a customer count, the sums behind them.
  function mainIndexSwitch(isCounted) {
    const lead = ["tiu_minutes", "saifi"].filter((each) => each === site.lead);
    const indices = [...new Set([...lead, "saidi_minutes", "saifi"])];
    return indexSwitch(isCounted ? indices : ["customer_minutes", "customers_interrupted"]);
  }

  return {
    make,
    link,
    feederLink,
    pill,
    withCode,
    note,
    quiet,
    meaning,
    advice,
    outdatedAdvice,
    warningList,
    facts,
    opening,
    chooser,
    indexSwitch,
    mainIndexSwitch,
  };
})();
