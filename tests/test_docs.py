"""The commands in the README and the docs run as written."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from helpers import ROOT, slow

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The commands of these pages run only with --slow.
LONG = "boards", "decoding", "engineer", "researcher", "synthesis", "verification"


def blocks(page, whole=True):
    """Those marked `board` or `setup` after their language are left out."""
    found = re.findall(r"^ *```(sh|python)( slow)?\n(.*?)^ *```", page.read_text(), re.M | re.S)
    return [
        (language, textwrap.dedent(text)) for language, mark, text in found if whole or not mark
    ]


@pytest.mark.parametrize(
    "page",
    [slow(page) if page.stem in LONG else page for page in PAGES if blocks(page)],
    ids=lambda page: page.name,
)
def test_commands(page, request):
    env = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    }
    chosen = blocks(page, request.config.getoption("slow"))
    if not chosen:
        pytest.skip("its commands are all slow: give --slow")
    for language, text in chosen:
        if "icarus" in text or "iverilog" in text:
            request.getfixturevalue("icarus")
        shell = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
        done = subprocess.run([*shell, text], env=env, capture_output=True, text=True)
        print(text, done.stdout, done.stderr, sep="\n")
        assert done.returncode == 0, text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        if path.startswith("https://"):
            continue
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub("[^\\w -]", "", h).lower().replace(" ", "-") for h in headings]
