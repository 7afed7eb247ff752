"""The keys of `[trend]`: how the trend of past cross-sections is fitted."""

from typing import Annotated

from pydantic import Field

from microsim.keys.section import Number, Section, Year


class TrendKeys(Section):
    """`[trend]`."""

    #: The part of a year's drift that is left in the next.
    persistence: Annotated[Number, Field(ge=0, le=1)] = 0.95
    #: Earlier cross-sections are left out.
    since: Year | None = None
