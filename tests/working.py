"""The workbench on loopback in this process, without Prefect, and a person at it."""

import socket
import threading
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from browsing import NONSENSE, Reader
from service_parts import client

PASSWORD = "correct horse"


@contextmanager
def served(ws):
    """Yield the service's address."""
    server = uvicorn.Server(uvicorn.Config(client(ws).app, log_level="warning"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}/"
        finally:
            server.should_exit = True
            thread.join()


class Person(Reader):
    """Somebody who only clicks, types and chooses files."""

    def __init__(self, page, base):
        super().__init__(page)
        self.base = base
        page.set_default_timeout(120_000)  # only keeps a broken run from hanging

    def arrive(self, address="work/"):
        self.page.goto(self.base + address)
        return self

    def then(self, action):
        """Do something that leads to another page, or to a refusal beside its form."""
        self.page.evaluate("document.documentElement.dataset.left = 1")
        action()
        self.page.wait_for_selector("html:not([data-left]) body, form > [role=alert]")
        self.page.wait_for_load_state()
        assert not NONSENSE.search(self.text()), self.text()
        return self

    def press(self, name, within="body"):
        button = self.page.locator(within).get_by_role("button", name=name).first
        return self.then(button.click)

    def go(self, name, within="body"):
        link = self.page.locator(within).get_by_role("link", name=name, exact=True).first
        return self.then(link.click)

    def unfold(self, summary):
        self.page.locator("summary", has_text=summary).first.click()
        return self

    def fill(self, values, within="main"):
        for label, value in values.items():
            field = self.page.locator(within).get_by_label(label).locator("visible=true").first
            if isinstance(value, bool):
                field.set_checked(value)
            elif field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(label=value)
            else:
                field.fill(str(value))
        return self

    def drop(self, path):
        """Let go of a file over the page."""
        dragged = self.page.evaluate_handle(
            """([name, bytes]) => {
                const dragged = new DataTransfer();
                dragged.items.add(new File([new Uint8Array(bytes)], name));
                return dragged;
            }""",
            [Path(path).name, list(Path(path).read_bytes())],
        )
        return self.then(lambda: self.page.dispatch_event("h1", "drop", {"dataTransfer": dragged}))

    def sign_in(self, name):
        return self.fill({"Name": name, "Password": PASSWORD}).press("Sign in")

    @property
    def refusal(self):
        self.problems[:] = [each for each in self.problems if "status of 4" not in each]
        return self.text("form > [role=alert]")
