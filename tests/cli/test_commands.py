import json
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from symunc.cli.main import main

DATA = Path(__file__).parent.parent / "data"
CYLINDER = ["V = pi*L*(D/2)^2", "L=0.65±0.0054", "D=1.4±0.0054", "--rho", "L,D=0.849"]
COMMAND = [sys.executable, "-m", "symunc"]


@pytest.fixture
def symunc(capsys):
    def run(*words, status=0):
        assert main(list(map(str, words))) == status
        printed = capsys.readouterr()
        assert not (printed.out if status else printed.err)
        return printed.err if status else printed.out

    return run


@pytest.fixture
def data(symunc):
    return lambda *words: json.loads(symunc(*words, "--format", "json"))


def test_the_cylinder_shows_first_and_third_order(symunc):
    printed = symunc("run", *CYLINDER)
    assert "0.0154153" in printed and "0.0154160" in printed and "First order is good" in printed


def test_the_end_gauge_shows_32_and_34_nm(symunc):
    printed = symunc("run", "end-gauge")
    assert "32 nm" in printed and "34 nm" in printed


def test_json_has_a_row_for_each_method(data):
    result = data("run", "cylinder", "--method", "gum", "--method", "taylor:3")
    assert result["format"] == 1
    assert [(row["method"], row["u"]) for row in result["outputs"]["V"]] == [
        ("gum", pytest.approx(0.015415344090737065, rel=1e-14)),
        ("taylor:3", pytest.approx(0.015416013681586913, rel=1e-14)),
    ]


def test_json_marks_a_note_serious_when_numpy_measured_its_distance(data):
    printed = data("run", "log(1 + x^2) + sqrt(z)", "x=poisson(4)", "z=gamma(0.5, 2, factor=-3, offset=9)")
    assert '"serious": true' in json.dumps(printed)


def test_json_keeps_numbers_beyond_doubles(symunc):
    printed = symunc("run", "x*y", "x=1e200±1e199", "y=2e200", "--method", "gum", "--format", "json")
    assert json.loads(printed, parse_float=Decimal)["outputs"]["z"][0]["mean"] == Decimal("2e400")


def test_a_table_of_inputs_gives_eurachems_cadmium_standard(data):
    (row,) = data("run", "c = 1000*m*P/V", "--inputs", DATA / "cadmium-inputs.csv", "--method", "gum")[
        "outputs"
    ]["c"]
    assert (row["mean"], row["u"]) == (pytest.approx(1002.7, abs=0.05), pytest.approx(0.86, abs=0.01))


def test_observations_give_gum_h2(data):
    equations = ["R = V/I*cos(phi)", "X = V/I*sin(phi)"]
    result = data("run", *equations, "--observations", DATA / "impedance-observations.csv", "--method", "gum")
    assert result["outputs"]["R"][0]["u"] == pytest.approx(0.0710714, abs=1e-7)
    assert result["correlations"][0]["r"] == pytest.approx(-0.58843, abs=1e-5)


def test_the_command_line_overrides_a_model_file(data):
    (row,) = data("run", "cylinder", "--rho", "D,L=0", "--method", "gum")["outputs"]["V"]
    assert row["u"] == pytest.approx(0.011343788197340835)


def test_budget_and_interval_of_the_end_gauge(data):
    result = data("run", "end-gauge", "--method", "gum", "--budget", "--interval", "0.99")
    assert sum(row["share"] for row in result["budgets"]["l"]["rows"]) == pytest.approx(1)
    assert result["intervals"]["l"][0]["high"] == pytest.approx(50000930.4833, abs=1e-3)


def test_validation_rejects_first_order_for_the_mass_calibration(data):
    result = data("run", "mass-calibration", "--validate", "--significant-digits", "1", "--seed", "1")
    assert {check["method"]: check["valid"] for check in result["validation"]["checks"]}["gum"] is False


def test_an_interval_is_given_where_no_moments_exist(data):
    rows = data("run", "1/x", "x=0.01±1", "--interval", "0.5", "--draws", "1e5")["intervals"]["y"]
    assert rows[-1]["high"] == pytest.approx(1 / 0.6745, rel=0.05)


def test_implicit_equation_unit_and_leading_minus(data):
    assert data("run", "y^2 = q", "q=4±0.4", "--unknown", "y=1")["outputs"]["y"][0]["u"] == pytest.approx(0.1)
    assert data("run", "v = s/t", "s=1±0.1 m", "t=1 s", "--unit", "v=km/h")["outputs"]["v"][0]["mean"] == 3.6
    assert data("run", "-x^2", "x=2±0.1")["outputs"]["y"][0]["mean"] == -4


@pytest.mark.parametrize("form", ["text", "markdown", "latex", "csv", "json"])
def test_every_addition_in_every_format(symunc, form):
    more = ["--budget", "--interval", "--ellipsoid", "--stages", "--validity", "--method", "gum"]
    printed = symunc("run", "s = a + b; d = a - 2*b", "a=1±0.3", "b=2±0.4", *more, "--format", form)
    assert "0.5" in printed


def test_formula_in_each_form(symunc, data):
    assert r"u^{2}(x)\,u^{2}(y)" in symunc("formula", "x*y", "--order", "2", "--format", "latex")
    assert "B2" in symunc("formula", "x^2", "--format", "spreadsheet", "--cell", "x=A2", "--cell", "u_x=B2")
    assert "def " in symunc("formula", "x^2", "--format", "python")
    assert "exp(" in symunc("formula", "sin(x)", "--method", "exact")
    assert len(symunc("formula", "cylinder", "--order", "2", "--derive").splitlines()) > 20
    assert data("formula", "x^2")["outputs"]["y"][0]["variance"] == "4*u_x**2*x**2"


def test_a_printed_example_runs_as_a_file(symunc, tmp_path):
    assert "end-gauge" in symunc("examples")
    symunc("examples", "cylinder", "-o", tmp_path / "mine.toml")
    assert "0.0154153" in symunc("run", tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["rn"], "Did you mean 'run'"),
        (["run", "end-guage"], "Did you mean 'end-gauge'"),
        (["run", "missing.toml"], "missing.toml"),
        (["run", "mass*v", "mas=1±0.1", "v=2"], "Did you mean 'mas'"),
        (["run", "x +* 2", "x=1±0.1"], "olumn"),
        (["run", "sqrt(x)", "x=-2±0.1"], "not real"),
        (["run", "x", "x=1", "±", "0.1"], "quotes"),
        (["run", "x", "x=1±0.1", "x=2±0.1"], "twice"),
        (["run", "cylinder", "l=1±0.1"], "Did you mean 'L'"),
        (["run", "cylinder", "--method", "taylor"], "needs an order"),
        (["run", "cylinder", "--method", "gum", "--seed", "1"], "No chosen method uses --seed"),
        (["run", "cylinder", "--digits", "0"], "digits"),
        (["run", "x\x1b[2J", "x=1"], "x1b"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(symunc, words, cause):
    assert cause.lower() in symunc(*words, status=2).lower().replace("u+001b", "x1b")


def test_a_failed_run_leaves_the_output_file_alone(symunc, tmp_path):
    (target := tmp_path / "result.txt").write_text("earlier")
    symunc("run", "1/0", "-o", target, status=2)
    assert target.read_text() == "earlier"


def test_an_ascii_console_gets_plain_text_and_valid_json():
    words = [*COMMAND, "run", "Δ = θ^2", "θ=0±1"]
    text, data = (
        subprocess.run(
            words + more, capture_output=True, check=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
        )
        for more in ([], ["--format", "json"])
    )
    assert b"Delta = 1.0 +/- 1.4" in b" ".join(text.stdout.split())
    assert list(json.loads(data.stdout)["outputs"]) == ["Δ"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "run", "cylinder"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_ends_quietly(symunc, monkeypatch):
    def interrupted(arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("symunc.cli.run.run", interrupted)
    assert symunc("run", "cylinder", status=130) == "symunc: Interrupted.\n"


def test_an_interval_does_not_repeat_the_note_of_its_result(symunc):
    assert symunc("run", "x^3", "x=1±0.7", "--method", "gum", "--interval").count("[zero-sensitivity]") == 1


def test_a_fit_writes_notes_and_numbers_as_run_does(symunc, data, tmp_path):
    (table := tmp_path / "line.csv").write_text("x;y\n1;2,5\n2;4,5\n3;6,5\n")
    notes = data("fit", "y = a + b*x", table)["notes"]
    assert [(note["code"], note["serious"]) for note in notes] == [("no-scatter", True)]
    table.write_text("x;y\n1;2,1\n2;3,9\n3;6,2\n4;7,8\n")
    # By hand, b = Σ(x - 2.5)·y/5 = 1.94.
    assert " 1,940 " in symunc("fit", "y = a + b*x", table, "--decimal-comma")
    assert "decimal points" in symunc(
        "fit", "y = a + b*x", table, "--decimal-comma", "--format", "csv", status=2
    )
