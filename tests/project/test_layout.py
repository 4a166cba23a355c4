import os
import subprocess
import sys

from tests.support import ROOT


def python(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=os.environ | environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_encodings_folder_does_not_shadow_the_standard_library():
    assert python("import encodings.cp1252; print('é'.encode('cp1252'))", PYTHONPATH=".") == "b'\\xe9'\n"


def test_the_encodings_load_nothing_of_the_synthesis():
    loaded = python("import sys, certattack_encodings.listed.claims; print(*sys.modules)")
    assert not {"certattack", "numpy"} & set(loaded.split())


def test_a_small_problem_does_not_pay_for_the_other_commands():
    script = "import sys, certattack.cli; certattack.synthesise('examples/paper.toml'); print(*sys.modules)"
    assert not {"hypothesis", "pygraphviz", "rich", "cvc5"} & set(python(script).split())
