"""Using the site in a browser, as a person does."""

import json
import re
from pathlib import Path
from urllib.parse import urlencode

import pandas as pd
from axe_playwright_python.sync_playwright import Axe

PAGES = ["index", "feeders", "feeder", "causes", "events", "model", "planning", "data"]
NONSENSE = re.compile(
    r"(?<!are )(?<!is )undefined|NaN|\bnull\b|\bfalse\b|Infinity|\[object|\{\w+\}"
)


class Reader:
    """A person at the site. Console messages and requests beyond the site go into `problems`."""

    def __init__(self, page):
        self.page, self.base, self.problems, self.requests = page, None, [], []
        page.on("console", lambda message: self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("dialog", lambda dialog: self.problems.append(dialog.message))
        page.on("request", self._requested)

    def _requested(self, request):
        self.requests.append(request.url.partition("#")[0].removeprefix(self.base))
        if not request.url.startswith((self.base, "data:", "blob:")):
            self.problems.append(f"a request beyond the site: {request.url}")

    def open(self, ws, name="index", **choices):
        self.base = ws if isinstance(ws, str) else f"{(ws.path / 'site').absolute().as_uri()}/"
        if self.page.url.startswith(f"{self.base}{name}.html"):
            self.page.goto("about:blank")  # or the browser would keep the data it has loaded
        self.requests.clear()
        self.page.goto(f"{self.base}{name}.html#{urlencode(choices)}")
        return self.settled()

    def without_charts(self):
        """Leave the charts undrawn. Loading Plotly and drawing are most of what a page costs."""
        idle = "window.Plotly = { purge() {}, async newPlot(node) { node.on = () => {}; } };"
        self.page.route("**/plotly.min.js", lambda route: route.fulfill(body=idle))
        return self

    def served_to(self, role, user=""):
        """Mark the pages from now on as the service does."""
        self.page.add_init_script(
            f"""document.addEventListener("readystatechange", () => {{
                const mark = Object.assign(document.createElement("meta"), {{ name: "workbench" }});
                [mark.content, mark.dataset.user] = {json.dumps([role, user])};
                document.head.prepend(mark);
            }}, {{ once: true }})"""
        )
        return self

    def links(self, selector="main"):
        """List the addresses of the links to the workbench."""
        return self.page.eval_on_selector_all(
            f"{selector} a[href^='work/']", "all => all.map(a => a.getAttribute('href'))"
        )

    def settled(self):
        self.page.wait_for_selector("main[aria-busy=false]")
        return self

    def after(self, action):
        """Do something that changes the address, and wait for the page that follows."""
        self.page.evaluate("document.querySelector('main').setAttribute('aria-busy', 'true')")
        action()
        return self.settled()

    def choose(self, name, value):
        return self.after(lambda: self.page.select_option(f"select#{name}", value))

    def follow(self, text):
        return self.after(self.page.get_by_role("link", name=text, exact=True).first.click)

    def click_bar(self, card, at):
        bar = self.page.locator(f"#{card} .bars .point").nth(at)
        bar.scroll_into_view_if_needed()
        box = bar.bounding_box()
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(*middle)
        self.page.wait_for_selector(f"#{card} .hovertext", state="attached")
        return self.after(lambda: self.page.mouse.click(*middle))

    def unfold(self):
        """Open the table beneath each chart."""
        self.page.eval_on_selector_all(
            "details", "all => all.forEach(each => { each.open = true })"
        )
        self.page.wait_for_function(
            "[...document.querySelectorAll('details')].every(each => each.children.length > 1)"
        )

    @property
    def answer(self):
        return self.text("main h1")

    def text(self, selector="main"):
        return self.page.inner_text(selector)

    def tiles(self):
        return self.page.eval_on_selector_all(
            ".tile[data-index]",
            "all => Object.fromEntries(all.map(t => [t.dataset.index, t.querySelector('.value span').textContent]))",
        )

    def cells(self, card):
        return self.page.eval_on_selector_all(
            f"#{card} tbody tr",
            "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))",
        )

    def plotted(self, card, trace=0):
        return self.page.eval_on_selector(f"#{card} .chart", f"chart => chart.data[{trace}]")

    def download(self, selector):
        with self.page.expect_download() as started:
            self.page.click(selector)
        return Path(started.value.path())

    def rows(self, card):
        return pd.read_csv(self.download(f"#{card} .download"), dtype={"period": str})

    def flaws(self):
        """List what axe finds, and whether the page is wider than the window."""
        options = {"preload": False, "resultTypes": ["violations"]}
        found = Axe().run(self.page, options=options).response["violations"]
        flaws = [(each["id"], each["nodes"][0]["html"][:200]) for each in found]
        if self.page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            flaws.append("too wide")
        return flaws

    def global_names(self):
        """Return the names on `window`, and those that a top-level const, let or class declares."""
        session = self.page.context.new_cdp_session(self.page)
        declared = session.send("Runtime.globalLexicalScopeNames")["names"]
        return {*declared, *self.page.evaluate("Object.getOwnPropertyNames(window)")}
