// What the reader has chosen. It lives in the address, after the "#", so a link or Back restores it.
const SCOPES = ["reportable", "all", "unplanned", "normalized"];
const SHARED = ["period", "scope", "zone", "lang", "theme"];

const asked = () => new URLSearchParams(location.hash.slice(1));

function readState() {
  const wanted = Object.fromEntries(asked());
  const among = (name, choices) => (choices.includes(wanted[name]) ? wanted[name] : choices[0]);
  const periods = Object.keys(site.periods).filter((key) => site.periods[key].kind !== "before");
  const valid = {
    period: among("period", ["latest", ...periods]),
    scope: among("scope", SCOPES),
    zone:
      among(
        "zone",
        site.zones.map((row) => row.zone),
      ) ?? null,
    lang: among("lang", [site.language, ...Object.keys(site.words)]),
    theme: among("theme", [null, "light", "dark"]),
  };
  const unknown = ["period", "scope", "zone"].filter((name) => wanted[name] && wanted[name] !== valid[name]);
  return { ...wanted, ...valid, unknown: unknown.map((name) => wanted[name]) };
}

let state = readState();

// The address of this page, or of another, with some choices changed. Only the shared ones travel.
function address(changes = {}, file = "") {
  const choices = new URLSearchParams([...asked()].filter(([name]) => !file || SHARED.includes(name)));
  for (const [name, value] of Object.entries(changes)) {
    if (value === null || value === "") choices.delete(name);
    else choices.set(name, value);
  }
  return `${file && `${file}.html`}#${choices}`;
}

const choose = (changes, file) => (location.href = address(changes, file));
const periodNamed = (key) => (key ? { key, ...site.periods[key] } : null);
const chosenPeriod = () => periodNamed(state.period);
const isWithin = (month, period) => month >= period.first && month <= period.last;
const monthsOf = (period) => site.months.filter(({ month }) => isWithin(month, period));
const yearsOf = (months) => [...new Set(months.map(({ year }) => year))];

function addMonths(month, count) {
  const total = month.slice(0, 4) * 12 + (month.slice(5) - 1) + count;
  return `${Math.floor(total / 12)}-${String((total % 12) + 1).padStart(2, "0")}`;
}

// The period's months, and before a short one enough others to show a trend.
function monthsAround(period, fewest) {
  return monthsOf({ first: [period.first, addMonths(period.last, 1 - fewest)].sort()[0], last: period.last });
}
