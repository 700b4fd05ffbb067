// Words, numbers and dates in the reader's language, with the rulebook's names and units.
const DASH = "–";
const words = () => site.words[state.lang];

function say(key, values = {}) {
  const [section, name] = key.split(".");
  const texts = words()[section];
  const text = (values.count === 1 && texts[`${name}_one`]) || texts[name];
  if (text === undefined) throw new Error(`There is no text ${key}.`);
  return text.replace(/\{(\w+)\}/g, (_, field) => (field === "count" ? number(values.count) : values[field]));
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

const percent = (share, decimals = 0) =>
  share === null ? DASH : say("formats.percent", { number: number(share * 100, decimals) });
// A whole percentage that never passes something off as nothing, or as everything.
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

function figure(index, value) {
  const { decimals, is_share } = quantity(index);
  return (is_share ? percent : number)(scaled(index, value), decimals);
}

const amount = (index, value) => `${figure(index, value)} ${quantity(index).unit}`.trim();
const signed = (index, change) => (change > 0 ? "+" : "") + figure(index, change);
const monthName = (month) => words().formats.months[Number(month.slice(5, 7)) - 1];
const shortMonth = (month) => `${monthName(month).slice(0, 3)} ${month.slice(0, 4)}`;
const longMonth = (month) => say("formats.month", { month: monthName(month), year: month.slice(0, 4) });
const dayText = (day) => `${Number(day.slice(8, 10))} ${shortMonth(day)}`;
const momentText = (moment) => `${dayText(moment)} ${moment.slice(11, 16)}`;
const feederName = (name) => name ?? say("terms.unnamed");
const inOrder = (one, other) => one.localeCompare(other, state.lang, { numeric: true });

function spanText({ first, last }, month = longMonth) {
  return first === last ? month(first) : say("formats.span", { first: month(first), last: month(last) });
}

function yearText(year) {
  return site.year_starts_in_month === 1 ? String(year) : `${year}/${String(Number(year) + 1).slice(2)}`;
}

// "In 2024" or "From May 2024 to April 2025", and " in zone North", to open a sentence.
function setting(period = chosenPeriod()) {
  const isYear = period.first.endsWith("-01") && period.last === addMonths(period.first, 11);
  const span = isYear ? period.first.slice(0, 4) : spanText(period);
  return {
    when: say(isYear || period.first === period.last ? "when.single" : "when.span", { span }),
    where: state.zone === null ? "" : say("when.zone", { zone: state.zone }),
  };
}
