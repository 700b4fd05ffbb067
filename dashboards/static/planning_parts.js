// What the cards of all saved studies share.
const money = (value) => number(value, value && Math.abs(value) < 100 ? 2 : 0);
const decimalsFor = (size, count) => Math.min(15, Math.max(0, count - 1 - Math.floor(Math.log10(size))));

// So many significant digits, for figures that may be tiny. Nines after the point do not count.
function digits(value, count = 3) {
  if (!value) return number(value);
  const size = value > 0.9 && value < 1 ? 1 - value : Math.abs(value);
  return number(value, decimalsFor(size, count));
}

column.money = (key) => column.number(key, say(`figures.${key}`), money);
column.digits = (key) => column.number(key, say(`figures.${key}`), (value) => digits(value));
column.prose = (key, label, text = (row) => row[key] ?? DASH) =>
  column.text(key, label, (row) => make("div.prose", {}, text(row)));

// Leaves out the columns in which no row has a value.
const filled = (columns, rows) =>
  columns.filter((each) => each && rows.some((row) => (row[each.key] ?? null) !== null));

function provenance(study) {
  const { basis, source } = study;
  const from = basis
    ? say(basis.parameters ? "planning.from_calibrated" : "planning.from_stored", basis)
    : source && say("page.source", { files: source });
  return [from, say("planning.saved", { moment: momentText(study.made_at) })].filter(Boolean).join(" ");
}

const outdated = (study) => study.in_force && outdatedAdvice(say("planning.outdated", study.in_force));

const cutShort = (study, name) =>
  study.counts[name] > study.tables[name].length &&
  say("planning.first_rows", { shown: number(study.tables[name].length), count: study.counts[name] });
