"""How a long run tells its caller what it is doing."""


class Progress:
    """Receives news of a run, and ignores it. Subclass it to show or record the news.

    Both methods may be called from several threads at once.
    """

    def say(self, text: str) -> None:
        """One line for the user, as plain text."""

    def advance(self, task: str, fraction: float, seconds_left: float | None = None) -> None:
        """`task` has come this far, from 0 to 1. At 1 it is over.

        Tasks with different names may be under way together. Without `seconds_left`, the
        receiver may estimate it from the task's pace.
        """
