"""Telling the user what was assumed of their inputs, and what to beware of."""

from collections.abc import Iterable

from microsim.log import logger
from microsim.readers.reading import Reading
from microsim.study.study import Study


def log_notes(readings: Iterable[Reading]) -> None:
    """Only those on the user's own tables, since nothing can be done about the built-in ones."""
    for reading in readings:
        if not reading.built_in:
            for note in reading.notes:
                logger.info(f"{reading.name}: {note}")


def log_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        logger.warning(warning)


def log_study(study: Study) -> None:
    """The notes and warnings of a study whose tables have been read."""
    log_notes(study.readings)
    log_warnings(study.warnings)
