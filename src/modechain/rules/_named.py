"""The construction rules of arXiv:2508.10693, and the limit within which they work."""

import html
import re
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from modechain._errors import InputError, unknown
from modechain.lattice import Layout


@dataclass(frozen=True)
class Rule:
    """A rule, with the place where it is meant to hold.

    Attributes
    ----------
    text
        An equality or an inequality. A coupling's name stands for its magnitude.
    domain
        In words, the designs that it describes.
    layout, given
        What `prove` uses unless told otherwise.

    Examples
    --------
    >>> NAMED["amplifier-bandwidth"].text
    'bandwidth = 2*(g11_1 + g22_1)'
    """

    text: str
    domain: str = ""
    layout: Layout | None = None
    given: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        place = f"<br>Layout: <code>{self.layout}</code>" if self.layout else ""
        return f"<p><code>{html.escape(self.text)}</code><br>{html.escape(self.domain)}{place}</p>"


_AMPLIFIER = Layout.parse("g11_1 g22_1 nu12_0 nu21_1")
_FLAT = (
    "Flat amplifiers with kappa1 = kappa2 = 1, g11_1 and g22_1 of opposite sign, "
    "and bandwidth*(s - 1/s) < 2."
)
_FACTORING = ("g11_1 = G", "g22_1 = -g", "nu12_0 = 1/2", "nu21_1 = -i*(G - g)", "G > g > 0")
_ISOLATOR = Layout.parse("g12_0 g21_1 g22_1:complex")
_PASSIVE = "Passive isolators with kappa1 = 1. The gain rate is flat only for large couplings."
_MATCHED = ("g12_0 = g", "g21_1 = g", "g22_1 = 2*i*g^2", "kappa2 = 0", "g > 0")

NAMED: Mapping[str, Rule] = MappingProxyType(
    {
        "amplifier-gain": Rule("s2 = max(g11_1/g22_1, g22_1/g11_1)", _FLAT, _AMPLIFIER, _FACTORING),
        "amplifier-bandwidth": Rule("bandwidth = 2*(g11_1 + g22_1)", _FLAT, _AMPLIFIER, _FACTORING),
        "amplifier-inner-squeezing": Rule("nu12_0 = 0.421", _FLAT, _AMPLIFIER),
        "amplifier-outer-squeezing": Rule(
            "nu21_1 = 0.5 - nu12_0 + abs(g11_1 - g22_1)", _FLAT, _AMPLIFIER
        ),
        "amplifier-flux": Rule("abs(flux1) = abs(flux2) = pi/2", _FLAT, _AMPLIFIER),
        "gain-bandwidth-limit": Rule(
            "bandwidth*(s - 1/s) < 2*kappa1",
            "Flat amplifiers with kappa1 = kappa2. Past it, the gain needs them exactly equal.",
            _AMPLIFIER,
        ),
        "isolator-couplings": Rule("g12_0 = g21_1", _PASSIVE, _ISOLATOR),
        "isolator-hopping": Rule("g22_1 = 2*g12_0^2", _PASSIVE, _ISOLATOR),
        "isolator-loss": Rule("kappa2 = 0", _PASSIVE, _ISOLATOR),
        "isolator-flux": Rule("abs(flux1) = pi/2", _PASSIVE, _ISOLATOR),
        "isolator-transmission": Rule("s = 1", _PASSIVE, _ISOLATOR, _MATCHED),
    }
)


def as_rule(rule: Rule | str) -> Rule:
    """A rule from itself, its name or its text."""
    if isinstance(rule, Rule):
        return rule
    if not isinstance(rule, str):
        raise InputError(f"a rule is text, such as 's2 = g11_1/g22_1', not {type(rule).__name__}")
    name = re.sub(r"[\s_]+", "-", rule.strip().lower())
    if name in NAMED:
        return NAMED[name]
    if re.fullmatch("[a-z-]{5,60}", name):
        raise InputError(f"{unknown('rule', rule, NAMED)} (or write one as 'left = right')")
    return Rule(rule.strip())
