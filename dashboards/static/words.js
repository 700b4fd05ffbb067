// Words and numbers in the reader's language, with the rulebook's names and units.
relreport.words = (() => {
  const { site } = relreport;
  const { state } = relreport.choices;

  const DASH = "–";
  const words = () => site.words[state.lang];

  // A text of the locale, such as "page.title", with its {fields} filled in.
  function say(key, values = {}) {
    const [section, name] = key.split(".");
    const texts = words()[section];
    const text = (values.count === 1 && texts[`${name}_one`]) || texts[name];
    if (text === undefined) throw new Error(`There is no text ${key}.`);
    return text.replace(/\{(\w+)\}/g, (_, field) => (field === "count" ? number(values.count) : values[field]));
  }

  // The name of a column or a quantity, such as "cost".
  const term = (key) => say(`terms.${key}`);

  // A class of causes that the user defined has no translation, and one of the spare colours.
  const causeName = (name) => (Object.hasOwn(words().causes, name) ? words().causes[name] : name);

  function causeColour(name) {
    const { causes, own_causes } = relreport.theme;
    const place = [...name].reduce((sum, letter) => sum + letter.codePointAt(0), 0) % own_causes.length;
    return Object.hasOwn(causes, name) ? causes[name] : own_causes[place];
  }

  const formats = new Map();

  // Rounds the exact value, ties to even, as the filings and the command line do.
  function number(value, decimals = 0) {
    if (value === null || value === undefined) return DASH;
    if (!formats.has(decimals)) {
      const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
      formats.set(decimals, new Intl.NumberFormat("en-US", { ...digits, roundingMode: "halfEven" }));
    }
    const text = formats
      .get(decimals)
      .format(value.toFixed(60))
      .replace(/^-(?=[0.]*$)/, "")
      .replace("-", "−");
    return words().decimal_mark === "," ? text.replace(/[.,]/g, (mark) => (mark === "." ? "," : ".")) : text;
  }

  // An amount of money, with the workspace's currency where the reader's language puts it.
  function money(value, decimals = value && Math.abs(value) < 100 ? 2 : 0) {
    const text = number(value, decimals);
    if (!site.currency || text === DASH) return text;
    const style = { style: "currency", currency: site.currency, maximumFractionDigits: 0 };
    const pattern = new Intl.NumberFormat(words().locale, style).format(text.startsWith("−") ? -1 : 1);
    return pattern.replace("1", text.replace("−", "")).replace("-", "−");
  }

  const percent = (share, decimals = 0) =>
    share === null ? DASH : say("formats.percent", { number: number(share * 100, decimals) });
  // A whole percentage, with <1% and >99% where rounding would give 0% or 100%.
  const shareText = (share) =>
    share > 0 && share < 0.01
      ? `<${percent(0.01)}`
      : share > 0.99 && share < 1 - 1e-9
        ? `>${percent(0.99)}`
        : percent(share);
  const quantity = (index) => words().quantities[index];
  const nameOf = (index) => quantity(index).name;
  const heading = (index) => (quantity(index).unit ? `${nameOf(index)} (${quantity(index).unit})` : nameOf(index));
  const scaled = (index, value) => (value === null || value === undefined ? null : value * quantity(index).scale);

  // An index's value in the rulebook's unit and decimals. `amount` also writes the unit.
  function figure(index, value) {
    const { decimals, is_share } = quantity(index);
    return (is_share ? percent : number)(scaled(index, value), decimals);
  }

  // MAIFI and SAIFI need the same count of customers, so a row that has only SAIFI lacks the interruptions.
  const isUnrecorded = (index, row) =>
    index === "maifi" && row.months_covered > 0 && row.maifi === null && row.saifi !== null;
  // The rulebook's first index, or SAIDI where a row has no value for that.
  const leadOf = (row) => (row[site.lead] === null ? "saidi_minutes" : site.lead);
  const amount = (index, value) => `${figure(index, value)} ${quantity(index).unit}`.trim();
  const signed = (index, change) => (change > 0 ? "+" : "") + figure(index, change);
  const feederName = (name) => name ?? term("unnamed");
  const feederOrSystem = (name, show = feederName) => (name === "system" ? term("system") : show(name));
  const partialMark = (isPartial) => (isPartial ? ` (${term("partial")})` : "");
  // What sets a row's figures apart: that they are partial, or come from earlier totals.
  const marksOf = (row) => partialMark(row.partial) + (row.earlier_totals ? ` (${term("earlier_totals")})` : "");
  const sentences = (...texts) => texts.flat().filter(Boolean).join(" ");
  const capitalised = (text) => text.replace(/^./, (letter) => letter.toUpperCase());
  const inOrder = (one, other) => one.localeCompare(other, state.lang, { numeric: true });

  return {
    DASH,
    words,
    say,
    term,
    causeName,
    causeColour,
    number,
    money,
    percent,
    shareText,
    quantity,
    nameOf,
    heading,
    scaled,
    figure,
    isUnrecorded,
    leadOf,
    amount,
    signed,
    feederName,
    feederOrSystem,
    partialMark,
    marksOf,
    sentences,
    capitalised,
    inOrder,
  };
})();
