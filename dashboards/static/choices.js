// What the reader has chosen. It lives in the address, after the "#", so a link or Back restores it.
//
// A page opened from a folder cannot load ES modules. So each script is a function that first takes what it needs
// from `relreport`, which data/site.js creates, and then returns what it offers. page.html gives their order.
relreport.choices = (() => {
  const { site } = relreport;

  const SCOPES = ["reportable", "all", "unplanned", "normalized"];
  const SHARED = ["period", "scope", "zone", "lang", "theme"]; // the choices that links carry to other pages
  const state = {};

  const asked = () => new URLSearchParams(location.hash.slice(1));

  // Fills `state` from the address. `filters` are the choices that this page follows.
  function readChoices(filters) {
    const wanted = Object.fromEntries(asked());
    const among = (name, choices) => (choices.includes(wanted[name]) ? wanted[name] : choices[0]);
    const periods = Object.keys(site.periods).filter((key) => site.periods[key].kind !== "before");
    const zones = site.zones.map((row) => row.zone);
    const valid = {
      period: among("period", ["latest", ...periods]),
      scope: among("scope", SCOPES),
      zone: among("zone", zones) ?? null,
      lang: among("lang", [site.language, ...Object.keys(site.words)]),
      theme: among("theme", [null, "light", "dark"]),
    };
    const unknown = ["period", "scope", "zone"].filter((name) => wanted[name] && wanted[name] !== valid[name]);
    for (const name of Object.keys(state)) delete state[name];
    Object.assign(state, wanted, valid, { filters, unknown: unknown.map((name) => wanted[name]) });
  }

  // The address of this page, or of another, with some choices changed.
  function address(changes = {}, file = "") {
    const choices = new URLSearchParams([...asked()].filter(([name]) => !file || SHARED.includes(name)));
    for (const [name, value] of Object.entries(changes)) {
      if (value === null || value === "") choices.delete(name);
      else choices.set(name, value);
    }
    return `${file && `${file}.html`}#${choices}`;
  }

  const choose = (changes, file) => (location.href = address(changes, file));
  const openFeeder = (feeder) => choose({ feeder }, "feeder");

  readChoices([]); // for scripts that look at `state` as they load
  return { SCOPES, state, readChoices, address, choose, openFeeder };
})();
