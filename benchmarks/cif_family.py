"""Models of any size, as CIF text."""

from __future__ import annotations

from pathlib import Path

from certattack import Problem
from certattack.formats.foreign import cif
from certattack.formats.problem_file import parse_problem

_EXAMPLE = Path(__file__).parent.parent / "examples" / "models" / "pumping-station.cif"
_BAYS = "// The bays.\n"
_PUMP = """
plant pump:
  controllable c_start;
  location off: initial; marked; edge c_start when {guard} goto dry;
  location dry;
end
requirement pump.c_start needs false;
"""


def pumping_station(bays: int, *, flat: bool = False) -> str:
    """A station with five automata and nine invariants in each bay.

    With `flat` every instance is written out, so that the text grows as the model does.
    """
    shared = _EXAMPLE.read_text(encoding="utf-8").partition(_BAYS)[0]
    text = shared + _BAYS + "".join(f"bay{i}: Bay(bay{i % bays + 1}.flush);\n" for i in range(1, bays + 1))
    return cif.dump(cif.parse(text, _EXAMPLE)) if flat else text


def hazard(bay: int = 1) -> tuple[str, str]:
    """An attackable event, and the condition that is damage: the pump runs while its screen is flushed."""
    return f"bay{bay}.pump.c_start", f"bay{bay}.pump.running and bay{bay}.flush.open"


def gauge(values: int, sums: int = 0) -> str:
    """A pump that may never start, and could at one value of an input, which `sums` lines double."""
    lines = [f"input int[0..{values - 1}] level;", "alg int a0 = level;"]
    lines += [f"alg int a{i + 1} = a{i} + a{i};" for i in range(sums)]
    return "\n".join(lines) + _PUMP.format(guard=f"a{sums} = {2**sums}")


def gauge_problem(model: Path) -> Problem:
    """The attack on a file that `gauge` wrote."""
    text = f'plant.file = "{model.name}"\nsupervisor.file = "{model.name}"\n'
    text += 'attacker.attackable = ["pump.c_start"]\ndamage.when = "pump.dry"\n'
    return parse_problem(text, model.with_suffix(".toml"))


def tower(rooms: int, animals: int) -> str:
    """Cats and mice on a ring of rooms, never in the same one. Every fourth door cannot be shut to cats.

    Each room counts its animals, so an invariant has to count them all.
    """
    lines = []
    for kind, home, stride in (("cat", 0, 1), ("mouse", rooms // 2, 3)):
        doors = {
            f"{kind}_{i}_{j}": (i, j) for i in range(rooms) for j in ((i + 1) % rooms, (i - stride) % rooms)
        }
        for door, (i, j) in doors.items():
            free = kind == "cat" and min(i, j) % 4 == 1 and abs(i - j) == 1
            lines.append(f"{'uncontrollable' if free else 'controllable'} {door};")
        for room in range(rooms):
            count = animals if room == home else 0
            lines.append(f"plant {kind}{room}: disc int[0..{animals}] n = {count};")
            lines.append(f"location: initial; marked n = {count};")
            for door, (i, j) in doors.items():
                if room == i:
                    lines.append(f"edge {door} when n > 0 do n := n - 1;")
                elif room == j:
                    lines.append(f"edge {door} when n < {animals} do n := n + 1;")
            lines.append("end")
    lines += [f"requirement invariant cat{room}.n = 0 or mouse{room}.n = 0;" for room in range(rooms)]
    return "\n".join(lines) + "\n"
