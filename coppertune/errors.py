"""The errors that users meet. Each carries its exit status."""


class CoppertuneError(Exception):
    """A failure whose message names the cause and the way out."""

    exit_status = 2


class InputError(CoppertuneError, ValueError):
    """A bad file, a bad argument or an impossible request."""


class SolverError(CoppertuneError, RuntimeError):
    """openEMS is missing, failed, or gave a result that fails its checks."""

    exit_status = 3
