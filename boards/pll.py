"""The PLLs of the ECP5 and the iCE40: their legal settings, and the cell that holds one.

The ranges and the jitter are those of "sysCLOCK PLL Timing" in each family's data sheet.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from amaranth import Instance, Module, Signal
from amaranth.lib import io

__all__ = ["Dividers", "Ecp5Pll", "Ice40Pll", "Pll"]


class Dividers(NamedTuple):
    mhz: float
    parameters: dict[str, int]
    """The parameters of the PLL's cell that depend on the frequency."""


@dataclass(frozen=True)
class Pll:
    """It divides the oscillator for its phase detector, multiplies that in its VCO, and divides."""

    oscillator_mhz: float

    def settings(self) -> Iterator[Dividers]:
        """All the legal ones. Of those with one frequency, the least jittery comes first."""
        raise NotImplementedError

    def build(self, m: Module, pin: Any, oscillator: Signal, clock: Signal, locked: Signal) -> None:
        """Drive the three signals from the oscillator's pin, with the PLL at its fastest."""
        raise NotImplementedError

    def at_most(self, mhz: float = float("inf")) -> Dividers | None:
        """The fastest legal setting that is not above `mhz`."""
        return max((s for s in self.settings() if s.mhz <= mhz), key=lambda s: s.mhz, default=None)

    def jitter_ns(self, mhz: float) -> float:
        """The most by which the periods of its output differ at that frequency, peak to peak."""
        raise NotImplementedError

    def within(self, limit_mhz: float, most_mhz: float | None = None) -> Dividers | None:
        """The fastest setting up to `most_mhz` whose period, less its jitter, meets that limit."""
        safe = (
            s for s in self.settings() if 1000 / s.mhz - self.jitter_ns(s.mhz) >= 1000 / limit_mhz
        )
        allowed = (setting for setting in safe if setting.mhz <= (most_mhz or limit_mhz))
        return max(allowed, key=lambda setting: setting.mhz, default=None)

    def _loops(
        self, divisors: range, detector: tuple[int, int], vco: tuple[int, int]
    ) -> Iterator[tuple[int, int, float]]:
        """The input divisor, the multiplier and the VCO's MHz, for each loop within the ranges."""
        for divisor in divisors:
            compared = self.oscillator_mhz / divisor
            if detector[0] <= compared <= detector[1]:
                for multiplier in range(128, 0, -1):
                    if vco[0] <= (mhz := self.oscillator_mhz * multiplier / divisor) <= vco[1]:
                        yield divisor, multiplier, mhz

    def _fastest(self) -> dict[str, Any]:
        fastest = self.at_most()
        assert fastest
        return {f"p_{name}": value for name, value in fastest.parameters.items()}


@dataclass(frozen=True)
class Ecp5Pll(Pll):
    """CLKOP only closes the loop, so that CLKOS can be any fraction of the VCO."""

    speed_grade: int = 8

    def jitter_ns(self, mhz: float) -> float:
        return 0.1 if mhz >= 100 else 0.025 * 1000 / mhz

    def settings(self) -> Iterator[Dividers]:
        if self.oscillator_mhz > 400:
            return
        # The PLL could reach 400 MHz, but the chip's clock network cannot.
        most = {6: 257, 7: 303}.get(self.speed_grade, 370)
        loops = self._loops(range(1, 129), (10, 400), (400, 800))
        for (divisor, multiplier, vco), output in product(loops, range(1, 129)):
            if vco / output <= most:
                dividers = {"CLKI_DIV": divisor, "CLKFB_DIV": 1}
                dividers |= {"CLKOP_DIV": multiplier, "CLKOS_DIV": output}
                phases = {"CLKOP_CPHASE": multiplier - 1, "CLKOS_CPHASE": output - 1}
                yield Dividers(vco / output, dividers | phases)

    def build(self, m: Module, pin: Any, oscillator: Signal, clock: Signal, locked: Signal) -> None:
        m.submodules.oscillator = buffer = io.Buffer("i", pin)
        m.d.comb += oscillator.eq(buffer.i)
        feedback = Signal()
        # The loop filter is the one that Project Trellis's ecppll gives every PLL.
        analog = {"ICP_CURRENT": 12, "LPF_RESISTOR": 8}
        analog |= {"MFG_ENABLE_FILTEROPAMP": 1, "MFG_GMCREF_SEL": 2}
        low = ("RST", "STDBY", "PHASESEL0", "PHASESEL1", "PLLWAKESYNC", "ENCLKOP", "ENCLKOS")
        ties: dict[str, Any] = {f"a_{name}": str(value) for name, value in analog.items()}
        ties |= {f"i_{name}": 0 for name in low}
        ties |= {f"i_PHASE{name}": 1 for name in ("DIR", "STEP", "LOADREG")}
        m.submodules.pll = Instance(
            "EHXPLLL",
            **self._fastest() | ties,
            p_FEEDBK_PATH="CLKOP",
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOS_ENABLE="ENABLED",
            i_CLKI=oscillator,
            i_CLKFB=feedback,
            o_CLKOP=feedback,
            o_CLKOS=clock,
            o_LOCK=locked,
        )


@dataclass(frozen=True)
class Ice40Pll(Pll):
    own_pad: bool = False
    """The oscillator is on the PLL's own pin, and then reaches the logic only through the PLL."""

    def jitter_ns(self, mhz: float) -> float:
        return max(0.45 * (mhz > 100), 0.05 * 1000 / mhz)

    def settings(self) -> Iterator[Dividers]:
        if self.oscillator_mhz > 133:
            return
        loops = self._loops(range(1, 17), (10, 133), (533, 1066))
        for (divisor, multiplier, vco), shift in product(loops, range(1, 7)):
            if 16 <= vco / 2**shift <= 275:
                # The loop filter's number rises at these frequencies of the phase detector.
                band = sum(vco / multiplier >= mhz for mhz in (10, 17, 26, 44, 66, 101))
                dividers = {"DIVR": divisor - 1, "DIVF": multiplier - 1, "DIVQ": shift}
                yield Dividers(vco / 2**shift, dividers | {"FILTER_RANGE": band})

    def build(self, m: Module, pin: Any, oscillator: Signal, clock: Signal, locked: Signal) -> None:
        common = self._fastest() | {"p_FEEDBACK_PATH": "SIMPLE"}
        common |= {"i_RESETB": 1, "i_BYPASS": 0, "o_LOCK": locked}
        if self.own_pad:
            m.submodules.pll = Instance(
                "SB_PLL40_2_PAD",
                **common,
                i_PACKAGEPIN=pin.io,
                o_PLLOUTGLOBALA=oscillator,
                o_PLLOUTGLOBALB=clock,
            )
            return
        m.submodules.oscillator = buffer = io.Buffer("i", pin)
        m.d.comb += oscillator.eq(buffer.i)
        m.submodules.pll = Instance(
            "SB_PLL40_CORE", **common, i_REFERENCECLK=oscillator, o_PLLOUTGLOBAL=clock
        )
