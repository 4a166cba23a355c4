"""The evidence of formats 1 and 2 is translated, and if it is malformed that is the certificate's fault."""

import json
from dataclasses import replace
from random import Random

import pytest

import certattack
from certattack import CertificateError
from certattack.analysis.saved import reading
from certattack.certification.prove import Prover
from certattack.fuzzing.mangling import restructured, retyped
from tests.support import ROOT, small

STORED = ROOT / "tests" / "stored"
SAMPLES = [
    ("format-1/game", "certificate"),
    ("format-1/more/general-06", "verdict"),
    ("format-1/more/long-decoy", "verdict"),
    ("format-2/more/deaf", "verdict"),
    ("format-2/more/forged", "verdict"),
    ("format-2/more/symbolic-risky", "verdict"),
]


def stored(name, kind):
    problem = certattack.load_problem(STORED / f"{name}.toml")
    return problem, certattack.load_certificate(STORED / f"{name}.{kind}.json")


def verdict_of(problem, source):
    with reading(source, problem, None) as certificate:
        claimed = replace(certificate, judgement=None, supremal=None)
        return Prover().prove_certificate(problem, None, claimed).certificate.verdict


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample[0])
def test_mangled_old_evidence_is_proved_or_called_tampered(sample):
    (problem, certificate), random, outcomes = stored(*sample), Random(0), set()
    for change in 25 * [retyped, restructured]:
        try:
            outcomes.add(
                verdict_of(problem, replace(certificate, evidence=change(certificate.evidence, random)))
            )
        except CertificateError as error:
            outcomes.add(error.status)
    assert outcomes | {certificate.verdict} == {"tampered", certificate.verdict}


def test_old_evidence_is_saved_as_old_until_it_has_been_checked():
    problem, certificate = stored(*SAMPLES[0])
    assert json.loads(certattack.dump_certificate(certificate))["format"] == 2
    checked = json.loads(certattack.dump_certificate(certattack.verify(problem, certificate).certificate))
    assert (checked["format"], list(checked["evidence"])) == (3, ["listed"])


@pytest.mark.parametrize("supervisor", ["x a x", "x a x, x j x"], ids=["forced", "allowed"])
def test_the_events_that_an_old_cell_allows_become_permits(supervisor):
    """`k` does damage only after the hidden `j`, and is detected without it."""
    plant = "0 j 1, 1 k bad, 0 k 2, 0 a 3, 1 a 3"
    problem = small(plant, supervisor, attackable=["j", "k"], unobservable=["j"])
    game = {
        "states": {"from": [0, 0, 1], "by": ["j", "a", "a"], "group": [0, 1, 2, 2]},
        "observations": [],
        "knowledge": [[], [0], [0, 1]],
        "steps": [],
        "cells": [[[], 1, [0]], [["j"], 2, [1]], [[], 0, [2]]],
        "ranks": [],
    }
    certificate = certattack.check(problem, certify=False).certificate
    assert verdict_of(problem, replace(certificate, evidence={"game": game})) == "resilient"


@pytest.mark.parametrize(
    ("key", "row"), [("ranks", [1, float("inf")]), ("ranks", [-1, 0]), ("steps", ["x"]), ("observations", 0)]
)
def test_what_the_translation_drops_must_be_well_formed_too(key, row):
    problem, certificate = stored(*SAMPLES[0])
    game = certificate.evidence["game"]
    with pytest.raises(CertificateError, match="malformed"):
        verdict_of(problem, replace(certificate, evidence={"game": {**game, key: [*game[key], row]}}))
