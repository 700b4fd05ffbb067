// What the chosen scope leaves out of a headline.
relreport.leftOut = (() => {
  const { state } = relreport.choices;
  const { words, say, shareText, nameOf, figure, amount, leadOf, sentences } = relreport.words;
  const { isWithin, monthsOf, yearsOf, dayText } = relreport.dates;
  const { make, link } = relreport.elements;
  const { total, largestFirst, loadForZone, loadIndices, areComparable } = relreport.rows;

  const MOST_DAYS = 3;

  // How a figure stands to that of a year before, as the end of a sentence.
  function againstBefore(index, now, before) {
    if (!areComparable(now, before) || before[index] === null) return ".";
    const change = now[index] - before[index];
    const way = figure(index, now[index]) === figure(index, before[index]) ? "same" : change > 0 ? "more" : "less";
    return `, ${say(`overview.${way}`, { change: amount(index, Math.abs(change)) })}.`;
  }

  const sumsBy = (rows, key) =>
    largestFirst(
      [...Map.groupBy(rows, (row) => row[key])].map(([name, own]) => ({
        name,
        own,
        sum: total(own, "customer_minutes"),
      })),
      "sum",
    );

  // One rule's part of all the customer-minutes, with its worst days if it has any.
  function ruleText({ name, own, sum }, all, isFirst) {
    const days = sumsBy(
      own.filter((row) => row.day),
      "day",
    ).map((day) => dayText(day.name));
    const more = days.length > MOST_DAYS && say("left_out.more_days", { count: days.length - MOST_DAYS });
    const listed = days.length ? ` (${sentences(days.slice(0, MOST_DAYS).join(", "), more)})` : "";
    const what = (words().rules[name] ?? name).toLowerCase() + listed;
    return sum && all ? say(isFirst ? "left_out.first" : "left_out.next", { what, share: shareText(sum / all) }) : what;
  }

  // `taken` has the `customer_minutes` that each `rule` takes of `all`, and their `day`. `whole` is the period's row
  // in the scope "all". Given the row that the headline shows, and the `whole` of a year before, it compares them too.
  function leftOutNote({ taken, all, whole, shown, wholeBefore }) {
    const rules = sumsBy(taken, "rule").map((rule, at) => ruleText(rule, all, at === 0));
    const index = shown && (shown[leadOf(shown)] === null ? "customer_minutes" : leadOf(shown));
    const differs = shown && whole[index] !== null && figure(index, whole[index]) !== figure(index, shown[index]);
    if (!rules.length && !differs) return null;
    const key = index === "customer_minutes" ? "left_out.whole_uncounted" : "left_out.whole";
    const text = sentences(
      rules.length && say("left_out.rules", { what: rules.join("; ") }),
      differs &&
        say(key, { index: nameOf(index), value: amount(index, whole[index]) }) +
          againstBefore(index, whole, wholeBefore),
    );
    return make("p", { id: "left-out" }, text, " ", link(say("left_out.show"), { scope: "all" }));
  }

  // What the scope takes from a period in the chosen zone, and the indices with nothing taken.
  async function loadLeftOut(period) {
    const [rows, whole] = await Promise.all([
      loadForZone("left_out", state.scope, yearsOf(monthsOf(period))),
      loadIndices(period, "all"),
    ]);
    return { taken: rows.filter((row) => isWithin(row.month, period)), all: whole?.customer_minutes, whole };
  }

  return { againstBefore, leftOutNote, loadLeftOut };
})();
