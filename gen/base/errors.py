"""The one error that users see, and the check for optional packages."""

import importlib.util

__all__ = ["FrcdError", "excerpt", "require"]


class FrcdError(ValueError):
    """Bad input, a missing tool or a failed step. The message names the cause and the place."""


def require(module: str, extra: str) -> None:
    """Stop with installation advice unless `module` can be imported."""
    if importlib.util.find_spec(module) is None:
        raise FrcdError(
            f"this needs the package {module}, which comes with the '{extra}' extra: "
            f"run pip install '.[{extra}]' in the frcd checkout"
        )


def excerpt(value: object) -> str:
    """Quote a piece of the user's input, short and free of control characters."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    text = repr(value[:60] if isinstance(value, str) else value)
    return text if len(text) <= 48 else text[:45] + "..."
