// Links to the workbench. The service marks the pages that it serves with the reader's role; a folder's have none.
relreport.workbench = (() => {
  const { state } = relreport.choices;
  const { say } = relreport.words;
  const { make } = relreport.elements;

  const mark = document.querySelector("meta[name=workbench]");
  const isServed = mark !== null;
  const mayChange = isServed && mark.content !== "viewer";
  const TABS = ["files", "review", "outages", "close", "settings"];
  const OPEN_TO_VIEWERS = ["review", "outages", "close"];

  // The address of a page of the workbench, in the reader's language and theme. `query` is a list of pairs.
  function workAddress(page, query = [], fragment = "") {
    const pairs = [...query, ["lang", state.lang], ["theme", state.theme]].filter(([, value]) => value);
    return `work/${page}?${new URLSearchParams(pairs)}${fragment && `#${encodeURIComponent(fragment)}`}`;
  }

  function workbenchTabs() {
    const tab = (page) => make("a", { href: workAddress(page) }, say(`workbench.${page}`));
    const pages = mayChange ? TABS : OPEN_TO_VIEWERS;
    return isServed && make("nav.work", { "aria-label": say("workbench.title") }, pages.map(tab));
  }

  const accountLink = () => mark?.dataset.user && make("a.user", { href: workAddress("account") }, mark.dataset.user);

  return { workbenchTabs, accountLink };
})();
