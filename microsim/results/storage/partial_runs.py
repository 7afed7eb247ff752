"""`DIR.partial`, which holds the replications of a run that has not finished."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from microsim.errors import InputError
from microsim.execution.checkpoint import (
    DamagedCheckpointError,
    contents_of,
    discard,
    is_checkpoint,
)
from microsim.log import logger
from microsim.results.storage.manifest import CHECKPOINT
from microsim.results.storage.places import PARTIAL, PREVIOUS, beside, numbered, shown, unused


@dataclass(frozen=True)
class PartialRuns:
    """The unfinished runs into one folder, as seen by a run whose study has this fingerprint.

    The latest is `DIR.partial`. Earlier ones are set aside as `DIR.partial.previous`, then `.1`
    and so on, until their own study is finished.
    """

    folder: Path
    #: None for a method that has no replications.
    fingerprint: str | None

    @property
    def _current(self) -> Path:
        return beside(self.folder, PARTIAL)

    @property
    def _previous(self) -> Path:
        return beside(self.folder, PARTIAL + PREVIOUS)

    def _of_this_study(self, paths: list[Path]) -> dict[Path, int]:
        """The number of replications in each of these files that is a checkpoint of this study."""
        replications = {}
        for path in filter(is_checkpoint, paths):
            # One that is damaged or in use is left as it is.
            with suppress(InputError, OSError):
                contents = contents_of(path)
                if contents.fingerprint == self.fingerprint:
                    replications[path] = contents.replications
        return replications

    def _unfinished(self) -> dict[Path, int]:
        """The replications of each unfinished run of this study, the latest first."""
        return self._of_this_study(
            [self._current, self._previous, *numbered(self._previous).values()]
        )

    def _set_aside(self, overwrite: bool = False) -> None:
        """Free `DIR.partial`. Any other file of that name is left, and refused when opened."""
        current = self._current
        if not is_checkpoint(current):
            return
        try:
            contents = contents_of(current)
        except DamagedCheckpointError:
            discard(current)
            return
        if overwrite or contents.replications == 0:
            discard(current)
            return
        kept = unused(self._previous)
        current.rename(kept)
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
        if unfinished := self._unfinished():
            furthest = max(unfinished, key=lambda path: unfinished[path])
            if furthest != current:
                self._set_aside()
                if not current.exists():
                    furthest.rename(current)
        elif self._of_this_study([self.folder / CHECKPOINT]):
            # The finished run is to be extended, and another study's unfinished one is in the way.
            self._set_aside()
        return current

    def finished(self, replications: int) -> None:
        """Remove the checkpoints that have nothing beyond the results just saved."""
        for path, saved in self._unfinished().items():
            if saved <= replications:
                path.unlink()
