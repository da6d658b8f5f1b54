"""Named example graphs. docs/examples.sh has the command that made each one."""

from pathlib import Path

__all__ = ["EXAMPLES"]

EXAMPLES = {
    path.stem: path
    for path in sorted(Path(__file__).parent.glob("*.alist"), key=lambda p: (len(p.stem), p.stem))
}
