"""`DIR.partial`, which holds the replications of a run that has not finished."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from microsim.errors import InputError
from microsim.execution.checkpoint import Contents, contents_of, is_checkpoint
from microsim.log import logger
from microsim.results.storage.manifest import CHECKPOINT
from microsim.results.storage.places import PARTIAL, PREVIOUS, beside, numbered, shown, unused


@dataclass(frozen=True)
class PartialRuns:
    """Those into one folder, as seen by a run whose study has this fingerprint."""

    folder: Path
    fingerprint: str | None

    @property
    def _current(self) -> Path:
        return beside(self.folder, PARTIAL)

    @property
    def _previous(self) -> Path:
        return beside(self.folder, PARTIAL + PREVIOUS)

    def _ours(self, *paths: Path) -> dict[Path, int]:
        """The number of replications in each of these files that is of this study."""
        found = {}
        for path in filter(is_checkpoint, paths):
            # One that is damaged or in use is left as it is.
            with suppress(InputError, OSError):
                if (contents := contents_of(path)).fingerprint == self.fingerprint:
                    found[path] = contents.replications
        return found

    def _kept(self) -> dict[Path, int]:
        return self._ours(self._previous, *numbered(self._previous).values())

    def _set_aside(self, overwrite: bool = False) -> None:
        current = self._current
        if not is_checkpoint(current):
            return
        contents = contents_of(current, damaged=Contents("", 0))
        if overwrite or not contents.replications:
            current.unlink()
            return
        current.rename(kept := unused(self._previous))
        whose = "this" if contents.fingerprint == self.fingerprint else "another"
        logger.warning(
            f"{shown(current)} held {contents.replications:,} replications of an unfinished run of "
            f"{whose} study, which are kept in {shown(kept)}. To finish that run, give its command "
            "again with --resume"
        )

    def started(self, overwrite: bool) -> Path:
        """The checkpoint for a run from the start."""
        self._set_aside(overwrite)
        return self._current

    def resumed(self) -> Path:
        """The checkpoint for a run that carries on from the furthest one of its study."""
        current = self._current
        found = self._ours(current) | self._kept()
        if found:
            furthest = max(found, key=found.__getitem__)
            if furthest != current:
                self._set_aside()
                if not current.exists():
                    furthest.rename(current)
        elif self._ours(self.folder / CHECKPOINT):
            self._set_aside()
        return current

    def finished(self, replications: int) -> None:
        """Remove the checkpoints that have nothing beyond the results just saved."""
        for path, saved in (self._ours(self._current) | self._kept()).items():
            if saved <= replications:
                path.unlink()
