"""Opening a workspace: one command at a time, with the ledger and its journal in step."""

import getpass
import json
import logging
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, date, datetime
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

import duckdb
from filelock import FileLock, Timeout

from relreport import __version__
from relreport.base import disk
from relreport.base.errors import InputError, RelreportError, suggestion, warn
from relreport.base.messages import said
from relreport.database import Database, is_out_of_memory
from relreport.domain import settings
from relreport.domain.feeder_names import FeederNames, Renaming, feeder_names
from relreport.domain.rulebook import Rulebook
from relreport.warehouse import deliveries, migrations
from relreport.warehouse.archive import Archive

DATABASE = "warehouse.duckdb"
_LOCKED = ("could not set lock", "another process", "already open", "file handle conflict")
_DISK_FAULTS = (
    "no space",
    "not enough space",
    "too large",
    "quota",
    "could not write",
    "permission",
)
P = ParamSpec("P")
T = TypeVar("T")
log = logging.getLogger("relreport")


class Warehouse:
    """An open workspace."""

    def __init__(self, root: Path, db: Database) -> None:
        self.root, self.db = root, db
        self.archive = Archive(root)
        self.settings = self._saved_settings = settings.load(root)
        self.shows_personal = True  # whether listings have customers' ids and personal attributes
        self.user: str | None = None  # who decides, if not the one who is logged in
        self._ledger_read: tuple[int, list[tuple[str, str]]] | None = None

    @cached_property
    def rules(self) -> Rulebook:
        return self.settings.rulebook(self.root)

    def use(self, changed: settings.Settings) -> None:
        """Work under other settings, without saving them."""
        self.settings = changed
        vars(self).pop("rules", None)
        vars(self).pop("feeders", None)

    def save_settings(self) -> None:
        """Save what `use` has changed. A typo that was made meanwhile fails nothing that is stored."""
        try:
            settings.save(self.root, self.settings, self._saved_settings)
            self._saved_settings = self.settings
        except InputError as error:
            warn([said("This command's options are not remembered, since {error}", error=error)])

    @cached_property
    def feeders(self) -> FeederNames:
        """The feeders' names, by the settings and the analyst's renamings and answers."""
        entries = self.entries("rename") + self.effects("rename")
        renamings = [
            Renaming(each["old"], each["new"], each["from"] and date.fromisoformat(each["from"]))
            for each in sorted(entries, key=lambda each: each["entry"])
        ]
        return feeder_names(self.settings.feeder_aliases, renamings, self.feeder_codes())

    def feeder_codes(self) -> list[tuple[str, str]]:
        """List each feeder's code with the name that a file gave it, in order of arrival."""
        has_any = any('"feeder_codes": {"' in body for _, body in self._ledger())
        # A file records only the pairs that are new, so a retracted one's stay for the later files that rely on them.
        standing = [
            each.file_id
            for each in (self.files() if has_any else [])
            if "feeder_name" in each.reading.columns
        ]
        ever = deliveries.ever(self.entries(*deliveries.ACTIONS)) if standing else []
        files = sorted(
            (each for each in ever if each.file_id <= max(standing)), key=lambda each: each.file_id
        )
        return [pair for each in files for pair in each.feeder_codes.items()]

    def known_feeder(self, name: str) -> str:
        """Return the key of a feeder that the facts know, given its present name or a former one."""
        known = dict(self.db.run("select feeder_key, feeder from feeders").fetchall())
        for key in (self.feeders.key(name, date.max), self.feeders.key(name)):
            if key in known:
                return key
        raise InputError(
            said(
                'There is no feeder "{name}".{hint} `relreport indices --period all` lists them.',
                name=name,
                hint=suggestion(name, known.values()),
            )
        )

    def now(self) -> datetime:
        """Return the time by the utility's clock, or by this machine's if no zone is set."""
        zone = ZoneInfo(self.settings.timezone) if self.settings.timezone else None
        return datetime.now(zone).replace(tzinfo=None, microsecond=0)

    def meta(self, key: str) -> str | None:
        value: str | None = self.db.value("select value from meta where key = $key", key=key)
        return value

    def set_meta(self, key: str, value: str) -> None:
        self.db.run("insert or replace into meta values ($key, $value)", key=key, value=value)

    def entries(self, *actions: str) -> list[dict[str, Any]]:
        return [json.loads(body) for action, body in self._ledger() if action in actions]

    def _ledger(self) -> list[tuple[str, str]]:
        """Return each entry's action and text. They are read again only after an entry or a rollback."""
        if not self._ledger_read or self._ledger_read[0] != self.db.rollbacks:
            found = self.db.run("select action, body from ledger order by entry").fetchall()
            self._ledger_read = self.db.rollbacks, found
        return self._ledger_read[1]

    def answers(self) -> dict[str, dict[str, Any]]:
        """Return the latest answer to each question, by the question's id."""
        return {entry["question"]: entry for entry in self.entries("answer")}

    def effects(self, kind: str) -> list[dict[str, Any]]:
        """List what the answers do of one kind, each with its `entry`. See review/questions.py."""
        return [
            effect | {"entry": answer["entry"]}
            for answer in self.answers().values()
            for effect in answer["effects"][answer["choice"]].get(kind, [])
        ]

    @property
    def last_entry(self) -> int:
        return int(self.db.value("select coalesce(max(entry), 0) from ledger"))

    def state(self) -> str:
        """Return a text that differs whenever the facts or the ledger do, as after a restore."""
        ledger = self.db.value("select sum(hash(entry, body)) from ledger")
        return f"{self.meta('facts_made_from')} {ledger}"

    def files(self) -> list[deliveries.Delivery]:
        """Return the files that are not retracted, superseded ones too."""
        return deliveries.not_retracted(self.entries(*deliveries.ACTIONS))

    def record(self, action: str, **details: object) -> None:
        """Add a decision to the ledger. Call it inside `deciding`."""
        self.enter(
            {
                "entry": self.last_entry + 1,
                "action": action,
                "at": datetime.now(UTC).isoformat(timespec="seconds"),
                "format": migrations.latest_format(),
                "version": __version__,
                "user": self.user or login_name(),
                **details,
            }
        )

    def enter(self, entry: dict[str, Any]) -> None:
        vars(self).pop("feeders", None)
        self._ledger_read = None
        self.db.run(
            "insert into ledger values ($entry, $action, $body)",
            entry=entry["entry"],
            action=entry["action"],
            body=json.dumps(entry),
        )

    @contextmanager
    def deciding(self) -> Iterator[None]:
        """A transaction whose ledger entries reach the journal once it has committed."""
        try:
            with self.db.transaction():
                yield
        finally:
            vars(self).pop("feeders", None)  # after a rollback too
        if not self.db.is_in_transaction:
            self.mirror_ledger()

    def mirror_ledger(self) -> None:
        """Write each ledger entry that the journal lacks, as after a crash."""
        last, written = self.last_entry, self.archive.journal_numbers()
        if max([*written, self.archive.last_noted()]) > last:
            raise _needs_rebuild(self.root, said("is older than its journal"))
        self.archive.note_last(last)
        for number in sorted(set(range(1, last + 1)) - set(written)):
            body = self.db.value("select body from ledger where entry = $n", n=number)
            self.archive.write_entry(number, json.loads(body))


def login_name() -> str:
    with suppress(KeyError, OSError, ImportError):  # a container may have no name for its user
        return getpass.getuser().encode(errors="replace").decode()
    return ""


def bulk(work: Callable[Concatenate[Warehouse, P], T]) -> Callable[Concatenate[Warehouse, P], T]:
    """Decorate work on all of a log's rows, so that it runs in bounded memory."""

    @wraps(work)
    def bounded(warehouse: Warehouse, /, *given: P.args, **named: P.kwargs) -> T:
        try:
            return warehouse.db.in_bounded_memory(lambda: work(warehouse, *given, **named))
        except duckdb.Error as error:
            if is_damage(error):  # lest a caller blame the file that it was storing
                raise _damaged(warehouse.root, error) from None
            raise

    return bounded


@contextmanager
def opened(root: Path, create: bool = False) -> Iterator[Warehouse]:
    with locked(root, create) as scratch:
        path = root / DATABASE
        if not path.exists():
            if Archive(root).last_number():
                raise _needs_rebuild(root, said("is missing"))
            with closing(Database(scratch / DATABASE, scratch)) as db:
                migrations.migrate(db)
            put_database(scratch / DATABASE, root)
        with closing(connect(root, scratch)) as db:
            migrations.migrate(db)
            warehouse = Warehouse(root, db)
            warehouse.mirror_ledger()
            yield warehouse


def create(root: Path) -> None:
    """Make the workspace if it is not there yet, and bring it to today's format if it is."""
    with opened(root, create=True):
        pass


@contextmanager
def journal_alone(root: Path) -> Iterator[Warehouse]:
    """Yield a workspace's decisions without its rows. This waits for no lock, and changes nothing."""
    with tempfile.TemporaryDirectory() as folder, closing(Database(None, Path(folder))) as db:
        migrations.migrate(db)
        warehouse = Warehouse(root, db)
        entries = map(warehouse.archive.read_entry, warehouse.archive.journal_numbers())
        columns = {"entry": "integer", "action": "varchar", "body": "json"}
        db.load(
            "ledger", columns, [(e["entry"], e["action"], json.dumps(e)) for e in entries], "table"
        )
        yield warehouse


@contextmanager
def locked(root: Path, create: bool = False) -> Iterator[Path]:
    """Wait for the workspace, and yield an empty scratch folder inside it."""
    if root.is_file():
        raise InputError(said("{root} is a file. Name a folder with --workspace.", root=root))
    if not create:
        require_workspace(root)
    with holding(root / ".lock", str(root)), disk_faults(root):
        scratch = root.resolve() / ".scratch"
        try:
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir(exist_ok=True)
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def holding(path: Path, what: str) -> Iterator[None]:
    """Hold a lock file, waiting for it if need be."""
    with disk_faults(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.warning("Another command is using %s. Waiting for it to finish.", what)
            lock.acquire()
    try:
        yield
    finally:
        lock.release()


def is_workspace(root: Path) -> bool:
    return any((root / part).exists() for part in (DATABASE, "archive"))


def require_workspace(root: Path) -> None:
    if not is_workspace(root):
        raise InputError(
            said(
                "There is no workspace at {root}. Start one with `relreport run FILE`, or name"
                " another with --workspace.",
                root=root,
            )
        )


def put_database(finished: Path, root: Path) -> None:
    """Move a closed database into the workspace, and delete the old one's write-ahead log."""
    if finished.with_name(f"{finished.name}.wal").exists():
        raise OSError("the new warehouse could not be written whole")
    (root / f"{DATABASE}.wal").unlink(missing_ok=True)
    disk.move_into_place(finished, root / DATABASE)


def connect(root: Path, scratch: Path) -> Database:
    try:
        return Database(root / DATABASE, scratch)
    except (duckdb.Error, UnicodeDecodeError) as error:  # DuckDB may quote the damaged bytes
        if _says(error, *_LOCKED):
            raise RelreportError(
                said(
                    "Another program has {path} open. Close it and try again;"
                    " BI tools can read the files in site/marts instead.",
                    path=str(root / DATABASE),
                )
            ) from None
        if is_out_of_memory(error) or _says(error, *_DISK_FAULTS, "cannot open file"):
            raise
        raise _damaged(root, error) from None


class NeedsRebuild(RelreportError):
    """The warehouse is missing, damaged or out of date. The archive can make it again."""


def _needs_rebuild(root: Path, problem: str) -> NeedsRebuild:
    return NeedsRebuild(
        said(
            "{path} {problem}. Run `relreport rebuild` to make it again from the archive.",
            path=str(root / DATABASE),
            problem=problem,
        )
    )


def _damaged(root: Path, error: Exception) -> NeedsRebuild:
    return _needs_rebuild(root, said("is damaged ({reason})", reason=str(error).splitlines()[0]))


def is_damage(error: Exception) -> bool:
    """Whether an error is DuckDB's meeting a damaged part of the warehouse, as any query may."""
    is_cut_short = _says(error, "could not read") and DATABASE in str(error)
    return isinstance(error, duckdb.Error) and (
        is_cut_short or _says(error, "corrupt database file", "file is corrupt")
    )


def _says(error: Exception, *signs: str) -> bool:
    """Whether an error has any of these words, other than in a quoted path."""
    text = re.sub(r'"[^"]*[/\\][^"]*"', "", str(error)).lower()
    return any(sign in text for sign in signs)


@contextmanager
def disk_faults(root: Path) -> Iterator[None]:
    """Turn the faults of the disk and of memory into errors that say what to do."""
    try:
        yield
    except (OSError, duckdb.Error) as error:
        if is_damage(error):
            raise _damaged(root, error) from None
        if is_out_of_memory(error):
            raise RelreportError(
                said(
                    "Working in {path} ran out of memory or of disk space. Free some and repeat the"
                    " command, or split a large log into years. Each file is stored whole or not at all.",
                    path=str(root),
                )
            ) from None
        is_of_files = isinstance(error, OSError | duckdb.IOException)
        if not is_of_files and not _says(error, *_DISK_FAULTS):
            raise
        raise RelreportError(
            said(
                "Working in {path} failed: {reason}. Check that the disk has space and that no other"
                " program has the file open, then repeat the command. Each file is stored whole or not at all.",
                path=str(root),
                reason=str(error).splitlines()[0],
            )
        ) from None
