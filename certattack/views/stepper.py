"""The report's stepper: plant, supervisor and attacker side by side, at each step of a run.

The page holds one frame for each step, with only the texts that change there. Its script adds them up.
"""

from __future__ import annotations

import json
import re
from collections.abc import Sequence

from certattack.model.names import counted, printable, show, show_set
from certattack.views import subjects, wording
from certattack.views.account import Account, Side
from certattack.views.causes import key_parts
from certattack.views.diagram import Diagram
from certattack.views.dot import legend_entries, render, to_dot
from certattack.views.layout import Room
from certattack.views.markup import Html, element
from certattack.views.moments import Moment, moments

_MOST_BUTTONS, _MOST_DIAGRAMS, _MOST_STATES, _MOST_ITEMS = 24, 3, 8, 12
_FACTS = {
    "supervisor": ("is told", "change", "command"),
    "attacker": ("learns", "knows", "does"),
}


def stepper(name: str, title: str, account: Account, room: Room) -> Html:
    """A section that steps through a run; `name` keeps its ids apart. The room is in frames and parts."""
    key = key_parts(account)
    [run] = moments([account], key, room.rows)
    moved = [i for moment in run for i in account.changed(moment.before, moment.last)]
    ranked = dict.fromkeys([*key, *moved, *range(len(account.parts))])
    every_part = [i for i in ranked if account.parts[i].side != "requirement"]
    listed = every_part[: room.items]
    left_out = len(every_part) - len(listed)
    unlisted = f" {counted(left_out, 'part')} left out." if left_out else ""
    attacker = subjects.attacker_diagram(account.trace.attacker, account.problem, account.trace, _MOST_STATES)
    diagrams = {side: _diagrams(account, side) for side in ("plant", "supervisor")} | {"attacker": [attacker]}
    named = {side: {f"{name}{side}{i}x": d for i, d in enumerate(some)} for side, some in diagrams.items()}
    every = {prefix: diagram for some in named.values() for prefix, diagram in some.items()}
    frames, shown = [], dict[str, str]()
    for moment in run:
        texts = _texts(moment, listed)
        frames.append({"set": dict(sorted(texts.items() - shown.items())), "lit": _lit(every, moment)})
        shown = texts
    data = json.dumps(frames, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    legend = " · ".join(["Shaded: the present state", *legend_entries(list(every.values()))])
    return element(
        "section",
        element("h2", title),
        _controls(run),
        element("p", class_="narration", aria_live="polite", data_text="narration"),
        element(
            "p",
            element("label", "Filter ", element("input", type="search", placeholder="name or value")),
            element("label", element("input", type="checkbox"), " only what has moved"),
            class_="filter",
        ),
        element(
            "div", *(_panel(account, side, listed, some) for side, some in named.items()), class_="panels"
        ),
        element("p", "Keys: ← and → step, Home and End jump.", unlisted, " ", legend, class_="note"),
        element("script", Html(data), type="application/json"),
        class_="stepper",
        id=name,
    )


def _controls(run: Sequence[Moment]) -> Html:
    buttons = [
        element("li", element("button", moment.happening, type="button", data_go=str(i)))
        for i, moment in enumerate(run[:_MOST_BUTTONS])
    ]
    return element(
        "div",
        element("button", "← Back", type="button", data_move="-1"),
        element("button", "Next →", type="button", data_move="1"),
        element("ol", *buttons, aria_label="Steps")
        if len(run) <= _MOST_BUTTONS
        else element("input", type="range", min="0", max=str(len(run) - 1), aria_label="Step"),
        class_="controls",
    )


def _diagrams(account: Account, side: Side) -> list[Diagram]:
    problem = account.problem
    places, _ = subjects.chosen(problem, subjects.places(problem, side), account, _MOST_DIAGRAMS)
    return [subjects.component(problem, *place, account) for place in places]


def _panel(account: Account, side: str, listed: Sequence[int], diagrams: dict[str, Diagram]) -> Html:
    def row(label: str, text: str) -> Html:
        return element("div", element("dt", label), element("dd", data_text=text))

    parts = [row(account.parts[i].label, str(i)) for i in listed if account.parts[i].side == side]
    return element(
        "section",
        element("h3", side.capitalize()),
        element("dl", *parts, class_="parts", tabindex="0"),
        element("dl", *(row(fact, fact) for fact in _FACTS.get(side, ())), class_="facts"),
        element("div", *map(_picture, diagrams, diagrams.values()), class_="pictures"),
    )


def _lit(diagrams: dict[str, Diagram], moment: Moment) -> list[str]:
    ids = []
    for prefix, diagram in diagrams.items():
        if (node := diagram.path[moment.last]) is not None:
            ids.append(f"{prefix}0n{node}")
        if moment.last and (arrow := diagram.taken[moment.last - 1]) is not None:
            ids.append(f"{prefix}0a{arrow}")
    return ids


def _picture(prefix: str, diagram: Diagram) -> Html:
    caption = element("figcaption", " — ".join(filter(None, (diagram.title, diagram.note))))
    graph = to_dot([diagram], prefix=prefix, direction="TB", bare=True, highlight=False)
    svg = render(graph, "svg").decode()
    svg = re.sub(r"<!--.*?-->|<title>.*?</title>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    return element(
        "figure", caption, Html(svg.replace("<svg", '<svg role="img" aria-label="State diagram"', 1))
    )


def _texts(moment: Moment, listed: Sequence[int]) -> dict[str, str]:
    account, step = moment.account, moment.step
    texts = {str(i): wording.value(account.rows[moment.last][i]) for i in listed}
    command = step.command
    changes = [re.sub("^-", "\N{MINUS SIGN}", change) for change in moment.commands()]  # No line ends there.
    texts |= {
        "narration": _narration(moment),
        "is told": "" if moment.folded else wording.told(step),
        "command": "the run has ended"
        if command is None
        else show_set(command & account.problem.controllable, _MOST_ITEMS),
        "change": " ".join(wording.few(changes, _MOST_ITEMS)) if moment.last else "",
        "learns": moment.seen,
        "knows": "; ".join(moment.knowledge(_MOST_ITEMS)),
        "does": moment.decision(_MOST_ITEMS),
    }
    return {key: printable(text) or "—" for key, text in texts.items()}


def _narration(moment: Moment) -> str:
    step, trace = moment.step, moment.account.trace
    if moment.folded:
        text = f"Steps {moment.number} are taken together."
    elif step.event is None:
        text = "The plant is in its initial state."
    elif step.inserted:
        text = f"The attacker reports {show(step.event)}, which did not occur."
    elif step.forced:
        covert = "" if step.command is None else " The supervisor notices nothing."
        text = f"The attacker forces {show(step.event)}, which the supervisor had disabled.{covert}"
    elif step.hidden:
        who = "only the attacker" if step.observation else "nobody"
        text = f"The plant does {show(step.event)}, which {who} observes."
    else:
        text = f"The plant does {show(step.event)}."
    if wording.forged(step) and not (step.inserted or moment.folded):
        text += f" The supervisor is told {wording.told(step)}."
    return f"{text} {wording.ending(trace)}" if moment.last == len(moment.account.steps) - 1 else text
