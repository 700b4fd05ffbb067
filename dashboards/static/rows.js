// Loading the site's rows on demand, and selecting among them.
relreport.rows = (() => {
  const { site } = relreport;
  const { state } = relreport.choices;
  const { periodNamed, isWithin, monthsOf, yearsOf } = relreport.dates;
  const { make } = relreport.elements;
  const { sayHere } = relreport.workbench;

  const existing = new Set(site.shards);
  const loading = new Map();
  const received = new Map();

  // Each file of rows in data/ calls this, so it is the one global besides `relreport`.
  window.receive = (name, columns, rows) => {
    const asObject = (cells) => Object.fromEntries(columns.map((column, at) => [column, cells[at]]));
    received.set(name, rows.map(asObject));
  };

  function loadShard(name) {
    if (!existing.has(name)) return [];
    if (!loading.has(name)) {
      const arrival = new Promise((resolve, reject) => {
        const onerror = () => loading.delete(name) && reject(new Error(sayHere("page.not_loaded", { name })));
        const onload = () => resolve(received.get(name));
        document.head.append(make("script", { src: `data/${name}.js`, onload, onerror }));
      });
      loading.set(name, arrival);
    }
    return loading.get(name);
  }

  // load("trends", "all", ["2024", "2025"]) gives the rows of trends_all_2024 and trends_all_2025.
  async function load(table, ...keys) {
    const names = keys.reduce(
      (starts, key) => starts.flatMap((start) => [key].flat().map((each) => `${start}_${each}`)),
      [table],
    );
    return (await Promise.all([...new Set(names)].map(loadShard))).flat();
  }

  async function loadAll(table) {
    const names = site.shards.filter((name) => name.startsWith(`${table}_`));
    return (await Promise.all(names.map(loadShard))).flat();
  }

  const allBuckets = () => [...Array(site.buckets).keys()];
  const partsOf = (period) => [period.part, ...(period.before ? [site.periods[period.before].part] : [])];
  const pluck = (rows, key) => rows.map((row) => row[key]);
  // where(rows, { kind: "cause" }) gives the rows whose `kind` is "cause".
  const where = (rows, wanted) => rows.filter((row) => Object.keys(wanted).every((key) => row[key] === wanted[key]));
  const keyed = (rows, key) => new Map(rows.map((row) => [row[key], row]));
  const total = (rows, key) => rows.reduce((sum, row) => sum + (row[key] ?? 0), 0);
  const anyHas = (rows, key) => rows.some((row) => (row[key] ?? null) !== null);
  const largestFirst = (rows, key) => [...rows].sort((a, b) => (b[key] ?? -Infinity) - (a[key] ?? -Infinity) || 0);

  // A table's rows for the chosen zone, or for the system.
  async function loadForZone(table, ...keys) {
    const { zone } = state;
    const { bucket } = site.zones.find((row) => row.zone === zone);
    return where(await load(table, bucket, ...keys), { zone });
  }

  // Each feeder's bucket, zone and substation, as they stood at the end of a period.
  async function feederPlaces(period) {
    const places = new Map();
    for (const row of await load("feeder", "list")) {
      if (!places.has(row.feeder) || row.since <= period.last) places.set(row.feeder, row);
    }
    return places;
  }

  const isInZone = (place) => state.zone === null || place?.zone === state.zone;

  const sumsOf = (rows) => ({
    customers_interrupted: total(rows, "customers_interrupted"),
    customer_minutes: total(rows, "customer_minutes"),
  });

  function sumsByCause(profile) {
    const groups = Map.groupBy(where(profile, { kind: "cause" }), (row) => row.key);
    return [...groups].map(([cause, own]) => ({ cause, ...sumsOf(own) }));
  }

  // A period's sums by month and by cause, hour of the day or band of duration.
  async function loadProfile(period) {
    const rows = await loadForZone("profile", state.scope, yearsOf(monthsOf(period)));
    return rows.filter((row) => isWithin(row.month, period));
  }

  // The row of indices for a period, in the chosen zone.
  async function loadIndices(period, scope = state.scope) {
    return keyed(await loadForZone("groups", scope, period.part), "period").get(period.key);
  }

  // The feeders' rows for a period and for a year before. Those of months and quarters are spread over buckets.
  async function loadFeeders(period, scope, buckets) {
    const loadOne = async ({ key, kind, part }) =>
      where(await load("feeders", ["month", "quarter"].includes(kind) ? buckets : "whole", scope, part), {
        period: key,
      });
    return Promise.all([loadOne(period), period.before ? loadOne(periodNamed(period.before)) : []]);
  }

  // Two periods can be compared only if neither is partial.
  const areComparable = (now, before) =>
    Boolean(now?.months_covered && before?.months_covered && !now.partial && !before.partial);

  return {
    load,
    loadAll,
    allBuckets,
    partsOf,
    pluck,
    where,
    keyed,
    total,
    anyHas,
    largestFirst,
    loadForZone,
    feederPlaces,
    isInZone,
    sumsOf,
    sumsByCause,
    loadProfile,
    loadIndices,
    loadFeeders,
    areComparable,
  };
})();
