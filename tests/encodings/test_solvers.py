"""The emitted SMT-LIB, the second solver, and a solver that gives no answer."""

import re

import pytest
import z3

import certattack
from certattack import Automaton, Damage, LimitError, Options, Problem
from tests.support import EXAMPLES, VERDICTS, example


def by_z3(path):
    solver = z3.Solver()
    solver.from_file(str(path))
    return str(solver.check())


def by_cvc5(path):
    cvc5 = pytest.importorskip("cvc5")
    terms = cvc5.TermManager()
    solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
    solver.setOption("strict-parsing", "true")
    parser = cvc5.InputParser(solver, symbols)
    parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, str(path))
    answers = []
    while not (command := parser.nextCommand()).isNull():
        answers.append(command.invoke(solver, symbols))
    return "".join(answers).strip()


def assert_answers_as_expected(folder, solve):
    files = sorted(folder.rglob("*.smt2"))
    assert files
    for path in files:
        assert solve(path) == re.search(r"^; Expected answer: (\w+)$", path.read_text(), re.M)[1], path


@pytest.mark.parametrize("solve", [by_z3, by_cvc5])
@pytest.mark.parametrize("name", VERDICTS)
def test_both_solvers_give_the_expected_answer_on_the_files_of_every_example(name, solve, tmp_path):
    def into(folder):
        return Options(emit_smt=tmp_path / folder)

    result = certattack.synthesise(example(name), options=into("synth"))
    certattack.check(example(name), options=into("check"))
    certattack.certify(example(name), result.attacker, options=into("certify"))
    if result.problem.normal:
        certattack.find_pairs(example(name), 3, options=into("pairs"))
        certattack.harden(example(name), options=into("harden"))
    assert_answers_as_expected(tmp_path, solve)


@pytest.mark.parametrize("name", VERDICTS)
def test_cvc5_decides_the_same_obligations(name):
    pytest.importorskip("cvc5")
    first, second = (certattack.synthesise(example(name), options=Options(solver=s)) for s in ("z3", "cvc5"))
    assert {proof.solver for proof in second.proofs} == {"cvc5"}
    assert [proof.obligations for proof in first.proofs] == [proof.obligations for proof in second.proofs]


def test_cvc5_finds_the_same_pairs(paper):
    pytest.importorskip("cvc5")
    assert certattack.find_pairs(paper, 3, options=Options(solver="cvc5")) == certattack.find_pairs(paper, 3)


def test_names_cannot_leave_their_comments(tmp_path):
    name = 'x\n(assert false)\r|";é'
    problem = Problem(
        plant=Automaton(name, [(name, name, "bad"), (name, "a", "1"), ("1", name, "1")]),
        supervisor=Automaton(name, [(name, "a", name)]),
        damage=Damage(states=["bad"]),
        attackable=[name],
    )
    certattack.synthesise(problem, options=Options(emit_smt=tmp_path))
    assert_answers_as_expected(tmp_path, by_z3)
    lines = [line for path in tmp_path.iterdir() for line in path.read_text("ascii").splitlines()]
    assert any("(assert false)" in line.partition(";")[2] for line in lines)
    assert not any(line.startswith("|") for line in lines)


def test_unknown_is_no_proof(monkeypatch):
    monkeypatch.setattr(z3.Solver, "check", lambda *_: z3.unknown)
    with pytest.raises(LimitError, match=r"unknown.*nothing is certified"):
        certattack.synthesise(EXAMPLES / "paper.toml")
