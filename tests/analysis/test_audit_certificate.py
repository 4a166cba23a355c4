"""The certificate of an audit is accepted only if it says nothing that the proof passes over."""

from dataclasses import replace

import pytest

from certattack import CertificateError, audit, save_certificate, verify_audit
from tests.audits import locks

PLANT = locks(fire="a", flood="bc")


@pytest.fixture(scope="module")
def certificate():
    return audit(PLANT).certificate


@pytest.mark.parametrize(
    ("key", "value"),
    [("verdict", "resilient"), ("judgement", "harmless"), ("supremal", False), ("attacker", "")],
)
def test_a_claim_beside_the_audit_is_refused(certificate, tmp_path, key, value):
    save_certificate(replace(certificate, **{key: value}), path := tmp_path / "c.json")
    with pytest.raises(CertificateError, match=f"{key}.*no part of an audit") as caught:
        verify_audit(PLANT, path)
    assert (caught.value.status, caught.value.file) == ("tampered", str(path))


@pytest.mark.parametrize("key", ["protect", "run"])
def test_an_unknown_key_in_the_evidence_is_refused(certificate, key):
    with pytest.raises(CertificateError, match=f"{key}.*no part of an audit"):
        verify_audit(PLANT, replace(certificate, evidence={**certificate.evidence, key: []}))


def test_the_certificate_as_it_was_made_comes_back(certificate):
    assert verify_audit(PLANT, certificate).certificate == certificate
