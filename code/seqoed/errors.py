"""The two ways in which a call can fail."""


class InputError(ValueError):
    """An argument or a file is unusable. The message names the cause."""


class ConvergenceError(RuntimeError):
    """A solver stopped without an answer that can be trusted."""
