"""Find attacks on supervisors, and certify every result with a solver.

    import certattack

    result = certattack.check("examples/can-press.toml")
    print(result.verdict, result.witness)

The names in `__all__` are the public API; docs/api.md describes them. Each is imported when it is
first used, so that a command pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from certattack.model.notebook import renderers
from certattack.model.sources import readers

if TYPE_CHECKING:
    from certattack.analysis.audit import audit, verify_audit
    from certattack.analysis.audit_results import Audit, CutSet, Exposure
    from certattack.analysis.certify import certify
    from certattack.analysis.check import check, verify
    from certattack.analysis.export import attacked_loop
    from certattack.analysis.inputs import Scenario
    from certattack.analysis.ladder import Ladder, Rung, ladder
    from certattack.analysis.pairs import find_pairs, try_pair
    from certattack.analysis.replay import replay
    from certattack.analysis.results import (
        Certification,
        Check,
        Pairs,
        PairTest,
        Replay,
        Sizes,
        Synthesis,
        Witness,
    )
    from certattack.analysis.supervise import dump_supervisor, save_supervisor, supervise, supervised
    from certattack.analysis.supervision import Supervision
    from certattack.analysis.synth import synthesise
    from certattack.arena.export import attacker_automaton
    from certattack.certification.prove import Proof
    from certattack.errors import (
        CertattackError,
        CertattackWarning,
        CertificateError,
        FormatError,
        InputError,
        LimitError,
        NotNormalError,
        ProblemError,
        RefutedError,
    )
    from certattack.formats.attacker_file import (
        attacker_from_dict,
        dump_attacker,
        load_attacker,
        save_attacker,
    )
    from certattack.formats.certificate_file import dump_certificate, load_certificate, save_certificate
    from certattack.formats.contents import Contents, info
    from certattack.formats.conversion import convert
    from certattack.formats.examples import copy_example, example_names
    from certattack.formats.models import dump_automata, read_automata, write_automata
    from certattack.formats.problem_file import dump_problem, load_problem, parse_problem, save_problem
    from certattack.formats.template import problem_template
    from certattack.fuzzing.campaign import fuzz, fuzz_problem
    from certattack.fuzzing.results import Campaign, Disagreement
    from certattack.fuzzing.shape import Shape
    from certattack.hardening.export import dump_repair
    from certattack.hardening.harden import harden
    from certattack.hardening.results import Advice, CommandChange, Cost, Hardening, Requirement
    from certattack.model.attacker import Attacker, Decision, Observation
    from certattack.model.automaton import Automaton
    from certattack.model.certificate import Certificate
    from certattack.model.problem import Asset, Damage, Problem
    from certattack.model.rules import Rules
    from certattack.model.threat import Threat
    from certattack.model.trace import Step, Trace
    from certattack.runtime.options import Options
    from certattack.supervision.empty import EmptySupervisorError
    from certattack.views.audit_text import audit_csv
    from certattack.views.draw import Drawing, draw
    from certattack.views.report import Report, report
    from certattack.views.text import describe

__all__ = [
    "Advice",
    "Asset",
    "Attacker",
    "Audit",
    "Automaton",
    "Campaign",
    "CertattackError",
    "CertattackWarning",
    "Certificate",
    "CertificateError",
    "Certification",
    "Check",
    "CommandChange",
    "Contents",
    "Cost",
    "CutSet",
    "Damage",
    "Decision",
    "Disagreement",
    "Drawing",
    "EmptySupervisorError",
    "Exposure",
    "FormatError",
    "Hardening",
    "InputError",
    "Ladder",
    "LimitError",
    "NotNormalError",
    "Observation",
    "Options",
    "PairTest",
    "Pairs",
    "Problem",
    "ProblemError",
    "Proof",
    "RefutedError",
    "Replay",
    "Report",
    "Requirement",
    "Rules",
    "Rung",
    "Scenario",
    "Shape",
    "Sizes",
    "Step",
    "Supervision",
    "Synthesis",
    "Threat",
    "Trace",
    "Witness",
    "attacked_loop",
    "attacker_automaton",
    "attacker_from_dict",
    "audit",
    "audit_csv",
    "certify",
    "check",
    "convert",
    "copy_example",
    "describe",
    "draw",
    "dump_attacker",
    "dump_automata",
    "dump_certificate",
    "dump_problem",
    "dump_repair",
    "dump_supervisor",
    "example_names",
    "find_pairs",
    "fuzz",
    "fuzz_problem",
    "harden",
    "info",
    "ladder",
    "load_attacker",
    "load_certificate",
    "load_problem",
    "parse_problem",
    "problem_template",
    "read_automata",
    "replay",
    "report",
    "save_attacker",
    "save_certificate",
    "save_problem",
    "save_supervisor",
    "supervise",
    "supervised",
    "synthesise",
    "try_pair",
    "verify",
    "verify_audit",
    "write_automata",
]

_MODULES = {
    "analysis.audit": "audit verify_audit",
    "analysis.audit_results": "Audit CutSet Exposure",
    "analysis.certify": "certify",
    "analysis.check": "check verify",
    "analysis.export": "attacked_loop",
    "arena.export": "attacker_automaton",
    "model.threat": "Threat",
    "analysis.inputs": "Scenario",
    "analysis.ladder": "Ladder Rung ladder",
    "analysis.pairs": "find_pairs try_pair",
    "analysis.replay": "replay",
    "analysis.results": "Certification Check Pairs PairTest Replay Sizes Synthesis Witness",
    "analysis.supervise": "dump_supervisor save_supervisor supervise supervised",
    "analysis.supervision": "Supervision",
    "analysis.synth": "synthesise",
    "certification.prove": "Proof",
    "errors": "CertattackError CertattackWarning CertificateError FormatError InputError "
    "LimitError NotNormalError ProblemError RefutedError",
    "formats.attacker_file": "attacker_from_dict dump_attacker load_attacker save_attacker",
    "formats.certificate_file": "dump_certificate load_certificate save_certificate",
    "formats.contents": "Contents info",
    "formats.conversion": "convert",
    "formats.examples": "copy_example example_names",
    "formats.models": "dump_automata read_automata write_automata",
    "formats.problem_file": "dump_problem load_problem parse_problem save_problem",
    "formats.template": "problem_template",
    "fuzzing.campaign": "fuzz fuzz_problem",
    "fuzzing.results": "Campaign Disagreement",
    "fuzzing.shape": "Shape",
    "hardening.export": "dump_repair",
    "hardening.harden": "harden",
    "hardening.results": "Advice CommandChange Cost Hardening Requirement",
    "model.attacker": "Attacker Decision Observation",
    "model.rules": "Rules",
    "model.automaton": "Automaton",
    "model.certificate": "Certificate",
    "model.problem": "Asset Damage Problem",
    "runtime.options": "Options",
    "model.trace": "Step Trace",
    "supervision.empty": "EmptySupervisorError",
    "views.audit_text": "audit_csv",
    "views.draw": "Drawing draw",
    "views.report": "Report report",
    "views.text": "describe",
}

readers.append(lambda *given: import_module("certattack.formats.problem_file").read_components(*given))
renderers.append(lambda value: import_module("certattack.views.notebook").mime_bundle(value))

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names.split():
                return getattr(import_module(f"certattack.{module}"), name)
        raise AttributeError(f"module 'certattack' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
