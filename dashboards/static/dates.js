// Months ("2025-03") and periods: arithmetic on them, and their names in the reader's language.
relreport.dates = (() => {
  const { site } = relreport;
  const { state } = relreport.choices;
  const { words, say } = relreport.words;

  const periodNamed = (key) => (key ? { key, ...site.periods[key] } : null);
  const chosenPeriod = () => periodNamed(state.period);
  const isWithin = (month, period) => month >= period.first && month <= period.last;
  const overlaps = ({ first, last }, period) => !period || (first <= period.last && last >= period.first);
  // The first and the last month of a text such as "2025-01..2025-03".
  const spanOf = (text) => ({ first: text.slice(0, 7), last: text.slice(-7) });
  const monthsOf = (period) => site.months.filter(({ month }) => isWithin(month, period));
  // Chooses the outages of a span of months that meet some conditions. It is null if no log covers any of the span.
  const outagesIn = ({ first, last = first }, conditions) =>
    monthsOf({ first, last }).some((month) => month.is_covered) ? { first, last, ...conditions } : null;
  // What a reader of a period would file: that month or quarter, or else its last month up to the latest complete one.
  const periodToFile = ({ key, kind, first, last }) =>
    ["month", "quarter"].includes(kind) ? key : [first, last, site.periods.latest.last].sort()[1];
  const isComplete = (month) => month.is_covered && !month.is_partial;
  // The open questions that bear on a period.
  const questionsOn = (period) =>
    site.questions.filter((row) => !period || (row.first_month <= period.last && row.last_month >= period.first));
  const yearsOf = (months) => [...new Set(months.map(({ year }) => year))];

  const monthCount = (month) => month.slice(0, 4) * 12 + (month.slice(5) - 1); // since January of the year 0

  function addMonths(month, count) {
    const total = monthCount(month) + count;
    return `${Math.floor(total / 12)}-${String((total % 12) + 1).padStart(2, "0")}`;
  }

  // The period's months, extended back to at least `fewest`, so that a short period shows a trend.
  function monthsAround(period, fewest) {
    return monthsOf({ first: [period.first, addMonths(period.last, 1 - fewest)].sort()[0], last: period.last });
  }

  // The twelve months of a reporting year. Where only their names matter, any year will do.
  const yearMonths = (year = 2000) =>
    [...Array(12).keys()].map((at) => addMonths(`${year}-${site.year_starts_in_month}`, at));
  const monthName = (month) => words().formats.months[Number(month.slice(5, 7)) - 1];
  const shortName = (month) => words().formats.short_months[Number(month.slice(5, 7)) - 1];
  const shortMonth = (month) => `${shortName(month)} ${month.slice(0, 4)}`;
  const longMonth = (month) => say("formats.month", { month: monthName(month), year: month.slice(0, 4) });
  const dayText = (day) => `${Number(day.slice(8, 10))} ${shortMonth(day)}`;
  const momentText = (moment) => `${dayText(moment)} ${moment.slice(11, 16)}`;

  function spanText({ first, last }, month = longMonth) {
    return first === last ? month(first) : say("formats.span", { first: month(first), last: month(last) });
  }

  function yearText(year) {
    return site.year_starts_in_month === 1 ? String(year) : `${year}/${String(Number(year) + 1).slice(2)}`;
  }

  const quarterOf = ({ key }) => ({ year: key.slice(0, 4), number: key.slice(-1) });

  // The start of a sentence: "In 2024" or "From May 2024 to April 2025", and " in zone North".
  function whenAndWhere(period = chosenPeriod()) {
    const isYear = period.first.endsWith("-01") && period.last === addMonths(period.first, 11);
    const span = isYear ? period.first.slice(0, 4) : spanText(period);
    const isQuarter = period.kind === "quarter" && period.last === addMonths(period.first, 2);
    return {
      when: isQuarter
        ? say("when.quarter", quarterOf(period))
        : say(isYear || period.first === period.last ? "when.single" : "when.span", { span }),
      where: state.zone === null ? "" : say("when.zone", { zone: state.zone }),
    };
  }

  return {
    periodNamed,
    chosenPeriod,
    isWithin,
    overlaps,
    spanOf,
    monthsOf,
    outagesIn,
    periodToFile,
    isComplete,
    questionsOn,
    yearsOf,
    monthCount,
    addMonths,
    monthsAround,
    yearMonths,
    monthName,
    shortName,
    shortMonth,
    longMonth,
    dayText,
    momentText,
    spanText,
    yearText,
    quarterOf,
    whenAndWhere,
  };
})();
