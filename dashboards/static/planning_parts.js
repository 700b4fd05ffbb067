// What the cards of all saved studies share.
relreport.planningParts = (() => {
  const { say, number, money, sentences } = relreport.words;
  const { momentText } = relreport.dates;
  const { outdatedAdvice } = relreport.elements;
  const { anyHas } = relreport.rows;
  const { column } = relreport.tables;
  const { card } = relreport.cards;

  const decimalsFor = (size, count) => Math.min(15, Math.max(0, count - 1 - Math.floor(Math.log10(size))));

  // A value to `count` significant digits. Just under 1, the leading nines do not count: 0.999798.
  function digits(value, count = 3) {
    if (!value) return number(value);
    const size = value > 0.9 && value < 1 ? 1 - value : Math.abs(value);
    return number(value, decimalsFor(size, count));
  }

  const moneyColumn = (key) => column.number(key, (value) => money(value));
  const digitsColumn = (key) => column.number(key, (value) => digits(value));

  // Says what a study was made from, and when.
  function provenance(study) {
    const { basis, source } = study;
    const from = basis
      ? say(basis.parameters ? "planning.from_calibrated" : "planning.from_stored", basis)
      : source && say("page.source", { files: source });
    return sentences(from, say("planning.saved", { moment: momentText(study.made_at) }));
  }

  const outdated = (study) => study.in_force && outdatedAdvice(say("planning.outdated", study.in_force));

  const truncationNote = (study, name) =>
    study.counts[name] > study.tables[name].length &&
    say("planning.first_rows", { shown: number(study.tables[name].length), count: study.counts[name] });

  // A card of a study's rows, without the columns in which no row has a value.
  function studyCard(id, { columns, rows, ...options }) {
    const filled = rows.length > 0 && columns.filter((each) => each && anyHas(rows, each.key));
    return card(id, { columns: filled, rows, step: 10, ...options });
  }

  return { decimalsFor, digits, moneyColumn, digitsColumn, provenance, outdated, truncationNote, studyCard };
})();
