"""Why the runs cannot give a view, as a value that code can act on."""

from typing import Literal

from estimation.core.errors import InputError

Reason = Literal["unknown", "contradictory", "not-held", "no-earlier"]


class Refusal(InputError):
    """A view that cannot be given.

    Attributes
    ----------
    field
        The field of the view that cannot be met.
    reason
        Its value names nothing that we know (``unknown``), or makes no sense with another (``contradictory``); the
        data lack it (``not-held``); or they have it, but nothing earlier to set against it (``no-earlier``).
    offered
        What the data have in its place. It is empty where there is no list to choose from.
    """

    def __init__(
        self, field: str, reason: Reason, cause: str, remedy: str, offered: tuple[str | int, ...] = (), file: str = ""
    ) -> None:
        super().__init__(cause, remedy, file)
        self.field = field
        self.reason = reason
        self.offered = offered
