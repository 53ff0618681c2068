"""The record of the files that mrgraph wrote in a folder. Only those are replaced or deleted."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from mrgraph.errors import InputError, listing
from mrgraph.files import written_whole
from mrgraph.text.checksum import file_checksum


class Manifest:
    """A hidden file of checksums by name. A file that was edited since is the user's.

    Names are relative to the folder, so that it can be moved; those outside it are absolute.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = path.parent
        self._checksums = _read(path)

    def __contains__(self, path: Path) -> bool:
        return self._name(path) in self._checksums

    def files(self) -> list[Path]:
        """The recorded files inside the folder that still exist, changed or not."""
        paths = (self.folder / name for name in self._checksums)
        return [path for path in paths if os.path.lexists(path) and self._inside(path)]

    def wrote(self, path: Path) -> bool:
        """Whether the file is as mrgraph left it."""
        known = self._checksums.get(self._name(path), [])
        return bool(known) and path.is_file() and file_checksum(path) in known

    def refuse_others(self, paths: Iterable[Path]) -> None:
        """Raise ``InputError`` if any of these places holds a file that is not mrgraph's."""
        if theirs := [path for path in paths if os.path.lexists(path) and not self.wrote(path)]:
            raise InputError(
                f"{theirs[0].parent} already holds {listing(path.name for path in theirs)}, which "
                "mrgraph has no record of writing, or which was edited since. Nothing was "
                "changed. Choose another place, or move that away."
            )

    def claim(self, path: Path, content: Path | None = None) -> None:
        """Note that ``path`` has the bytes of ``content``, or is about to. With no ``content``
        it counts as edited. The note lasts once it is saved."""
        known = self._checksums.setdefault(self._name(path), [])
        # The version before stays valid, in case the process is killed before it is replaced.
        before = [file_checksum(path)] if self.wrote(path) else []
        known[:] = before + ([file_checksum(content)] if content else [])

    def save(self) -> None:
        with written_whole(self.path) as partial:
            partial.write_text(json.dumps(self._checksums, indent=0), encoding="utf-8")

    def move_in(self, staging: Path, stale: Iterable[Path], last: str | None = None) -> None:
        """Move every file of ``staging`` into the folder, and delete the unedited ones of
        ``stale``. The file named ``last`` is the first to go and the last to come."""
        names = sorted((path.name for path in staging.iterdir()), key=lambda n: (n == last, n))
        self.refuse_others(self.folder / name for name in names)
        new = {name: [file_checksum(staging / name)] for name in names}
        gone = [path for path in stale if self._name(path) not in new and self.wrote(path)]
        for name, checksum in new.items():
            self._checksums[name] = self._checksums.get(name, []) + checksum
        self.save()
        if last in new:
            (self.folder / last).unlink(missing_ok=True)
        for path in gone:
            path.unlink()
        for name in names:
            (staging / name).replace(self.folder / name)
        kept = {n: known for n, known in self._checksums.items() if (self.folder / n).exists()}
        self._checksums = kept | new
        self.save()

    def _name(self, path: Path) -> str:
        real, folder = path.parent.resolve() / path.name, self.folder.resolve()
        return (real.relative_to(folder) if real.is_relative_to(folder) else real).as_posix()

    def _inside(self, path: Path) -> bool:
        return not Path(self._name(path)).is_absolute()


def _read(path: Path) -> dict[str, list[str]]:
    """A damaged record vouches for nothing."""
    try:
        recorded = json.loads(path.read_text(encoding="utf-8"))
        return {name: list(checksums) for name, checksums in recorded.items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
