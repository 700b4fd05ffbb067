// What the cards of all saved studies share.
relreport.planningParts = (() => {
  const { say, number } = relreport.words;
  const { momentText } = relreport.dates;
  const { outdatedAdvice } = relreport.elements;
  const { column } = relreport.tables;

  const money = (value) => number(value, value && Math.abs(value) < 100 ? 2 : 0);
  const decimalsFor = (size, count) => Math.min(15, Math.max(0, count - 1 - Math.floor(Math.log10(size))));

  // A value to `count` significant digits. Just under 1, the leading nines do not count: 0.999798.
  function digits(value, count = 3) {
    if (!value) return number(value);
    const size = value > 0.9 && value < 1 ? 1 - value : Math.abs(value);
    return number(value, decimalsFor(size, count));
  }

  const moneyColumn = (key) => column.number(key, say(`figures.${key}`), money);
  const digitsColumn = (key) => column.number(key, say(`figures.${key}`), (value) => digits(value));

  // Leaves out the columns in which no row has a value.
  const nonEmpty = (columns, rows) =>
    columns.filter((each) => each && rows.some((row) => (row[each.key] ?? null) !== null));

  // Says what a study was made from, and when.
  function provenance(study) {
    const { basis, source } = study;
    const from = basis
      ? say(basis.parameters ? "planning.from_calibrated" : "planning.from_stored", basis)
      : source && say("page.source", { files: source });
    return [from, say("planning.saved", { moment: momentText(study.made_at) })].filter(Boolean).join(" ");
  }

  const outdated = (study) => study.in_force && outdatedAdvice(say("planning.outdated", study.in_force));

  const truncationNote = (study, name) =>
    study.counts[name] > study.tables[name].length &&
    say("planning.first_rows", { shown: number(study.tables[name].length), count: study.counts[name] });

  return { money, decimalsFor, digits, moneyColumn, digitsColumn, nonEmpty, provenance, outdated, truncationNote };
})();
