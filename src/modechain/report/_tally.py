"""The verdicts of a search, in groups that stay few however many layouts there are."""

from dataclasses import dataclass, field

from modechain.discover import Result

LISTED = 100


@dataclass
class Group:
    """How many layouts share a verdict, the starts that they got, and the simplest of them."""

    count: int = 0
    starts: set[int] = field(default_factory=set)
    listed: list[tuple[str, int | None]] = field(default_factory=list)


@dataclass
class Tally:
    """Impossible layouts by reason, and those not found by their size."""

    impossible: dict[str, Group] = field(default_factory=dict)
    not_found: dict[int, Group] = field(default_factory=dict)


def tally(result: Result) -> Tally:
    """One pass over the verdicts."""
    found = Tally()
    for verdict in result.verdicts():
        if verdict.reason:
            group = found.impossible.setdefault(verdict.reason, Group())
        elif verdict.starts:
            group = found.not_found.setdefault(len(verdict.layout), Group())
            group.starts.add(verdict.starts)
        else:
            continue
        group.count += 1
        if len(group.listed) < LISTED:
            group.listed.append((str(verdict.layout) or "(no coupling)", verdict.starts))
    return found
