"""Opening the store's file: its locks, its creation, and the errors of both."""

import os
import re
import secrets
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb

from mrgraph.errors import InputError
from mrgraph.gwas.engine import Connection, Limits, connect, cursor_of, literal
from mrgraph.store.database import FORMAT_VERSION, Catalogue, create_tables, tables

_HEADER_BYTES = 3 * 4096
_KEPT = "What the store held, and every import that was finished, is kept."


@dataclass
class _Hold:
    """This process's one opening of a store.

    POSIX locks belong to the process, and closing any descriptor of a file drops them all. So
    readers share one opening, and a file that is held is never opened a second time.
    """

    connection: Connection
    closing: ExitStack
    is_writer: bool
    users: int = 0


_holds: dict[tuple[int, object], _Hold] = {}
_holds_lock = threading.RLock()  # the garbage collector may close a store at any moment


def exists(path: Path) -> bool:
    """A file that DuckDB began but had no room to finish counts as none."""
    if not path.is_file() or path.stat().st_size >= _HEADER_BYTES:
        return path.exists()
    with suppress(OSError):
        start = path.read_bytes()[:12]
        return bool(start) and start[8:] != b"DUCK"
    return True


def read_catalogue(path: Path, resources: Limits) -> Catalogue:
    if not exists(path):
        return Catalogue()
    with reading(path, resources) as connection:
        return Catalogue(connection)


@contextmanager
def reading(path: Path, resources: Limits) -> Iterator[Connection]:
    require_store(path)
    with _held(path, resources, is_writer=False) as connection:
        yield connection


def require_store(path: Path) -> None:
    if not exists(path):
        raise InputError(f"There is no store at {path}. Check the path, or run `mrgraph import`.")


@contextmanager
def writing(path: Path, resources: Limits) -> Iterator[Connection]:
    """Hold the store alone. If it is new and an error leaves it empty, no file is left behind."""
    new_folders = [folder for folder in path.absolute().parents if not folder.exists()]
    is_new = not exists(path)
    try:
        with _held(path, resources, is_writer=True) as connection:
            try:
                with suppress(OSError):
                    _delete(replacement_of(path))  # left by a removal that was killed
                with explained(path):
                    create_tables(connection)
                yield connection
            except BaseException:
                # After a failed write DuckDB may answer nothing more; then the file stays.
                with suppress(duckdb.Error, OSError):
                    if is_new and not Catalogue(connection).imports:
                        if os.name == "nt":
                            connection.execute("DETACH store")
                        _delete(path)
                raise
    except BaseException:
        for folder in new_folders:
            with suppress(OSError):
                folder.rmdir()
        raise


def replacement_of(path: Path) -> Path:
    """Where the holder of a store builds the file that will take its place."""
    real = path.resolve()
    return real.with_name(f".{real.name}.mrgraph-partial")


@contextmanager
def new_file(connection: Connection, path: Path) -> Iterator[None]:
    """Attach an empty store as ``fresh``, and close it whole. It is deleted after an error."""
    try:
        # A fixed file format, so that upgrading DuckDB on one machine shuts no other out.
        connection.execute(
            f"ATTACH {literal(path)} AS fresh (TYPE duckdb, STORAGE_VERSION 'v1.4.0')"
        )
        create_tables(connection, "fresh")
        yield
        connection.execute("CHECKPOINT fresh; DETACH fresh")
    except BaseException:
        with suppress(duckdb.Error):
            connection.execute("DETACH fresh")
        with suppress(OSError):
            _delete(path)
        raise


def log_of(path: Path) -> Path:
    """DuckDB's write-ahead log."""
    return path.with_name(f"{path.name}.wal")


def _delete(path: Path) -> None:
    for file in (path.resolve(), log_of(path.resolve())):
        file.unlink(missing_ok=True)


def _create(connection: Connection, path: Path) -> None:
    """The file appears whole or not at all, and never in the place of another process's."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{secrets.token_hex(4)}.duckdb")
    try:
        with new_file(connection, partial):
            pass
        if exists(path):
            return
        if path.exists():
            path.unlink()
        log_of(path).unlink(missing_ok=True)  # of a deleted store; DuckDB would replay it
        try:
            os.link(partial, path)
        except FileExistsError:
            pass
        except OSError:  # some drives have no links
            partial.rename(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def _held(path: Path, resources: Limits, is_writer: bool) -> Iterator[Connection]:
    with _holds_lock:
        key = (os.getpid(), _identity(path))
        hold = _holds.get(key)
        if hold is None:
            with ExitStack() as stack:
                with explained(path) if is_writer else nullcontext():
                    connection = stack.enter_context(connect(resources))
                    if is_writer and not exists(path):
                        _create(connection, path)
                        key = (os.getpid(), _identity(path))
                _attach(connection, path, "READ_WRITE" if is_writer else "READ_ONLY")
                if _identity(path) != key[1]:  # replaced between our opening and our lock
                    raise _in_use(path, "another process")
                hold = _holds[key] = _Hold(connection, stack.pop_all(), is_writer)
        elif is_writer or hold.is_writer:
            raise _in_use(path, "another part of this program")
        hold.users += 1
    try:
        with cursor_of(hold.connection) as cursor:
            yield cursor
    finally:
        with _holds_lock:
            hold.users -= 1
            if not hold.users:
                del _holds[key]
                hold.closing.close()


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn a lack of memory or disk space into a message."""
    try:
        yield
    except duckdb.OutOfMemoryException:
        raise InputError(
            f"Writing the store {path} needs more memory or temporary disk space than it may use. "
            f"Raise compute.memory, or set TMPDIR to a folder with room. {_KEPT}"
        ) from None
    except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as e:
        raise InputError(
            f"Cannot write the store {path} ({_first_line(e)}). Free some space there and in the "
            f"temporary folder (TMPDIR), or choose another place. {_KEPT}"
        ) from None


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0].rstrip(".")


def _in_use(path: Path, holder: str) -> InputError:
    return InputError(
        f"The store {path} is in use by {holder}. Many runs can read a store at once, but "
        "importing or removing needs it alone. Wait for that one to end, or use another store."
    )


def _attach(connection: Connection, path: Path, mode: str) -> None:
    foreign = InputError(
        f"{path} is not a mrgraph store, or it is damaged. Choose another path for the store."
    )
    if not path.is_file():
        raise foreign
    try:
        connection.execute(f"ATTACH {literal(path.resolve())} AS store (TYPE duckdb, {mode})")
        found = tables(connection)
        if found and "mrgraph" not in found:
            raise foreign
        query = "SELECT max(format_version) FROM store.mrgraph"
        version = connection.execute(query).fetchall()[0][0] if found else FORMAT_VERSION
    except duckdb.Error as error:
        text = str(error)
        if re.search(r"set lock|handle conflict|already attached|used by another", text):
            holder = re.search(r"PID \d+", text)
            raise _in_use(path, f"another process{f' ({holder[0]})' if holder else ''}") from None
        if "not a valid DuckDB" in text:
            raise foreign from None
        raise InputError(
            f"Cannot open the store {path} ({_first_line(error)}). Check the path, the rights and "
            "the free space; if the file is damaged, delete it and import again."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"The store {path} has format version {version}, newer than the version "
            f"{FORMAT_VERSION} that this mrgraph reads. Upgrade mrgraph, or use another store."
        )
