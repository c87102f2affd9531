"""A BTP participant on Python's standard library: it holds a seat, and then sells or frees it.

    POST /seats/SEAT   the application's request, with a BTP-Context header
    POST /btp          the Superior's messages

Every answer is read from a committed row, so repeats and restarts change nothing.
"""

import argparse
import base64
import secrets
import sqlite3
import sys
import threading
import time
import urllib.request
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

BTP = "{urn:oasis:names:tc:BTP:1.0:core}"
STANDARD = "{urn:oasis:names:tc:BTP:1.0:qualifiers}"
SOAP = "{http://schemas.xmlsoap.org/soap/envelope/}"
MAX_BODY = 8 << 20  # a Superior puts many messages in one envelope

SCHEMA = """
CREATE TABLE IF NOT EXISTS work (
    id TEXT PRIMARY KEY, superior TEXT, seat TEXT, state TEXT, UNIQUE (superior, seat));
CREATE UNIQUE INDEX IF NOT EXISTS taken ON work (seat) WHERE state != 'cancelled';
"""


def element(name: str, *children: ET.Element, **fields: str) -> ET.Element:
    """Returns a BTP element: its text fields in the order given, and then its children."""
    parent = ET.Element(BTP + name)
    for field, value in fields.items():
        ET.SubElement(parent, BTP + field.replace("_", "-")).text = value
    parent.extend(children)
    return parent


def text(message: ET.Element, field: str) -> str:
    return message.findtext(BTP + field, "").strip()


class NoDoctype(ET.TreeBuilder):
    def doctype(self, name: str, pubid: str, system: str) -> None:
        raise ValueError("a DOCTYPE is refused")


def parse(document: bytes) -> ET.Element:
    return ET.fromstring(document, ET.XMLParser(target=NoDoctype()))


def wrap(messages: list[ET.Element]) -> bytes:
    envelope = ET.Element(SOAP + "Envelope")
    ET.SubElement(envelope, SOAP + "Body").append(element("messages", *messages))
    return ET.tostring(envelope)


def unwrap(document: bytes) -> list[ET.Element]:
    return parse(document).findall(f"{SOAP}Body/{BTP}messages/*") if document.strip() else []


def unsupported(message: ET.Element) -> bool:
    """Tells whether a qualifier must be understood. The standard ones suit a vote that never expires."""
    return any(
        not q.tag.startswith(STANDARD) and q.get(BTP + "must-be-understood", "true") not in ("false", "0")
        for q in message.findall(BTP + "qualifiers/*")
    )


def report(work: sqlite3.Row) -> ET.Element:
    """Returns PREPARED, CONFIRMED or CANCELLED, whichever is true. Each state is named for its message."""
    extra = {"prepared": {"default_is_cancel": "false"}, "confirmed": {"confirm_received": "true"}}
    fields = extra.get(work["state"], {})
    return element(work["state"], superior_identifier=work["superior"], inferior_identifier=work["id"], **fields)


class BoxOffice(ThreadingHTTPServer):
    def __init__(self, port: int, database: str, coordinator: str) -> None:
        super().__init__(("127.0.0.1", port), Handler)
        self.url, self.database, self.coordinator = f"http://127.0.0.1:{self.server_port}", database, coordinator
        with self.transaction() as db:
            db.executescript(SCHEMA)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self.database, timeout=20)) as db, db:
            db.row_factory = sqlite3.Row
            db.execute("BEGIN IMMEDIATE")
            yield db

    def join(self, context: ET.Element, seat: str) -> tuple[int, ET.Element]:
        """Holds a seat or refuses it, and returns the HTTP status and the one-shot reply."""
        superior = text(context, "superior-identifier")
        addresses = [text(a, "binding-address") for a in context.findall(BTP + "superior-address")]
        if not superior or self.coordinator not in addresses or unsupported(context):
            raise ValueError(f"the CONTEXT must come from {self.coordinator}, and need no other qualifier")
        with self.transaction() as db:
            # The first insert fails if the seat is taken, and both fail for a repeated request.
            for state in "prepared", "cancelled":
                row = ("urn:example:seat:" + secrets.token_hex(16), superior, seat, state)
                db.execute("INSERT OR IGNORE INTO work VALUES (?, ?, ?, ?)", row)
            work = db.execute("SELECT * FROM work WHERE superior = ? AND seat = ?", (superior, seat)).fetchone()
        enrol = element("enrol", superior_identifier=superior, response_requested="false")
        enrol.append(element("inferior-address", binding_name="soap-http-1", binding_address=self.url + "/btp"))
        ET.SubElement(enrol, BTP + "inferior-identifier").text = work["id"]
        reply = element("context-reply", superior_identifier=superior, completion_status="related")
        return 409 if work["state"] == "cancelled" else 200, element("related-group", reply, enrol, report(work))

    def receive(self, message: ET.Element) -> list[ET.Element]:
        """Takes one message from a Superior, and returns its answer, if it needs one."""
        kind, inferior = message.tag.removeprefix(BTP), text(message, "inferior-identifier")
        if unsupported(message):
            return [element("fault", inferior_identifier=inferior, fault_type="unsupported-qualifier")]
        forgotten = kind == "superior-state" and text(message, "status") == "unknown"
        outcomes = {"confirm": "confirmed", "confirm-one-phase": "confirmed", "cancel": "cancelled"}
        outcome = "cancelled" if forgotten else outcomes.get(kind)
        with self.transaction() as db:
            if outcome:
                db.execute("UPDATE work SET state = ? WHERE id = ? AND state = 'prepared'", (outcome, inferior))
            work = db.execute("SELECT * FROM work WHERE id = ?", (inferior,)).fetchone()
        if kind not in ("prepare", *outcomes) and text(message, "response-requested") not in ("true", "1"):
            return []
        if work:
            return [report(work)]
        unknown = {"inferior_identifier": inferior, "status": "unknown", "response_requested": "false"}
        return [element("inferior-state", superior_identifier="", **unknown)]

    def remind(self, seconds: float) -> None:
        """Repeats PREPARED for ever. If the one-shot reply was lost, only this can free the seat."""
        while True:
            time.sleep(seconds)
            try:
                with self.transaction() as db:
                    held = db.execute("SELECT * FROM work WHERE state = 'prepared'").fetchall()
                for work in held:
                    post = urllib.request.Request(self.coordinator, wrap([report(work)]), {"Content-Type": "text/xml"})
                    with urllib.request.urlopen(post, timeout=30) as response:
                        for answer in unwrap(response.read(MAX_BODY)):
                            self.receive(answer)
            except (OSError, HTTPException, ValueError, ET.ParseError, sqlite3.Error) as error:
                print("a reminder failed, and will be repeated:", error, file=sys.stderr)


class Handler(BaseHTTPRequestHandler):
    server: BoxOffice

    def do_POST(self) -> None:
        try:
            length = int(self.headers.get("Content-Length", 0))
            if not 0 <= length <= MAX_BODY:
                raise ValueError(f"the body must be at most {MAX_BODY} bytes")
            body = self.rfile.read(length)
            if self.path == "/btp":
                answers = [answer for message in unwrap(body) for answer in self.server.receive(message)]
                self.respond(200, "Content-Type", "text/xml; charset=utf-8", wrap(answers))
            elif not self.path.startswith("/seats/"):
                self.send_error(404)
            elif "BTP-Context" not in self.headers:
                raise ValueError("the request has no BTP-Context header")
            else:
                context = parse(base64.b64decode(self.headers["BTP-Context"]))
                status, reply = self.server.join(context, self.path.removeprefix("/seats/"))
                self.respond(status, "BTP-Reply", base64.b64encode(ET.tostring(reply)).decode(), b"")
        except (ValueError, ET.ParseError) as error:
            self.send_error(400, explain=str(error))

    def respond(self, status: int, header: str, value: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header(header, value)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    flags.add_argument("--port", type=int, default=7290, help="the same after a restart; 0 picks a free one")
    flags.add_argument("--db", default="seats.db", help="the SQLite file")
    flags.add_argument("--coordinator", default="http://127.0.0.1:7280/btp", help="the only Superior that it serves")
    flags.add_argument("--remind", type=float, default=30, help="seconds between repeats of PREPARED")
    args = flags.parse_args()
    server = BoxOffice(args.port, args.db, args.coordinator)
    threading.Thread(target=server.remind, args=(args.remind,), daemon=True).start()
    print(server.url, flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
