"""The outcome of a verification run, and its JUnit XML."""

from dataclasses import dataclass, field
from xml.etree import ElementTree

__all__ = ["Check", "Report"]


@dataclass(frozen=True)
class Check:
    name: str
    failure: str | None = None
    note: str = ""
    skipped: bool = False


@dataclass
class Report:
    checks: list[Check] = field(default_factory=list)
    rounds: int = 0
    """How many results were compared with the model."""
    waveform: bytes | None = None

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.failure is not None]

    def add(self, other: "Report") -> None:
        self.checks += other.checks
        self.rounds += other.rounds

    def junit(self) -> bytes:
        counts = {"tests": str(len(self.checks)), "failures": str(len(self.failures))}
        root = ElementTree.Element("testsuites", counts)
        suite = ElementTree.SubElement(root, "testsuite", counts, name="frcd verify")
        for check in self.checks:
            case = ElementTree.SubElement(suite, "testcase", name=check.name, classname="frcd")
            if check.failure is not None:
                ElementTree.SubElement(case, "failure", message=check.failure)
            if check.skipped:
                ElementTree.SubElement(case, "skipped", message=check.note)
            elif check.note:
                ElementTree.SubElement(case, "system-out").text = check.note
        ElementTree.indent(root)
        return ElementTree.tostring(root, "utf-8", xml_declaration=True)
