"""A specification in a format that has no alphabet."""

import pytest

import certattack


def test_the_loss_of_its_alphabet_is_warned_of(tmp_path):
    (source := tmp_path / "m.cif").write_text(
        """
        controllable k; uncontrollable v;
        plant p: location: initial; marked; edge k, v; end
        requirement r: location a: initial; marked; edge k goto b; location b: marked; end
        """,
        "utf-8",
    )
    with pytest.warns(certattack.CertattackWarning, match="declares its alphabet"):
        certattack.convert(source, tmp_path / "r.fsm", select=["r"])
