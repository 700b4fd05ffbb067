"""A webhook and a mail server on loopback, which keep what they are sent."""

import json
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler
from socketserver import StreamRequestHandler, ThreadingTCPServer


@contextmanager
def listening(handler):
    """Yield a server, with its `port`, what it has `heard`, and what it is to find `refused`."""
    with ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.port, server.heard, server.refused = server.server_address[1], [], set()
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class Webhook(BaseHTTPRequestHandler):
    """Hears each notice as a title and a body, unless its path is refused."""

    def do_POST(self):
        notice = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        is_refused = self.path in self.server.refused
        if not is_refused:
            self.server.heard.append((notice["title"], notice["message"]))
        self.send_response(500 if is_refused else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


class Proxy(StreamRequestHandler):
    """Hears the first line of each request, and passes none on."""

    def handle(self):
        self.server.heard.append(self.rfile.readline())


class Mail(StreamRequestHandler):
    """Hears each mail as a recipient and a subject, unless the recipient is refused."""

    def handle(self):
        self.wfile.write(b"220 loopback\r\n")
        recipients = []
        for line in self.rfile:
            verb, reply = line[:4].upper(), b"250 OK"
            if verb == b"RCPT":
                recipient = line.decode().partition("<")[2].partition(">")[0]
                if recipient in self.server.refused:
                    reply = b"550 No such mailbox"
                else:
                    recipients.append(recipient)
            elif verb == b"DATA":
                self.wfile.write(b"354 Go on\r\n")
                data = b"".join(iter(self.rfile.readline, b".\r\n"))
                subject = message_from_bytes(data, policy=policy.default)["Subject"]
                self.server.heard += [(each, subject) for each in recipients]
                recipients = []
            self.wfile.write(reply + b"\r\n")
