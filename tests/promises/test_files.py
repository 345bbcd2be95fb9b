"""What b23deb3 wrote opens whole."""

import io
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

from lsqn.cli import main
from lsqn.experiment.store.database import open_store, read_store
from lsqn.experiment.store.record import runs_csv
from lsqn.gate.baseline import read_baseline


def lsqn(line, code=0):
    done = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert done.exit_code == code, done.stderr
    return done.stdout


def results(path):
    with closing(sqlite3.connect(path)) as db:
        return set(db.execute("SELECT key, figures, trace, log FROM results"))


def test_the_store_gives_back_every_row_trace_and_log():
    record, rows = read_store(Path("stored")), pd.read_csv("runs.csv")
    assert list(rows.status.value_counts().items()) == [("converged", 9), ("error", 3)]
    read = pd.read_csv(io.StringIO(runs_csv(record.runs)))
    pd.testing.assert_frame_equal(read[rows.columns], rows, check_exact=True)
    assert (record.spec, record.tables) == (Path("stored.yaml").read_text(), ["detail", "means"])
    content = json.loads(Path("store-content.json").read_text())
    assert record.machines == content["machines"]
    assert record.runs.options.tolist() == content["options"]
    assert len(content["traces"]) == 9
    assert dict(record.traces) == content["traces"]
    with open_store(Path("stored")) as store:
        logs = [log for *_, log in store.logs()]
    assert len(logs) == 3
    assert all("about to fail\n" in log and log.endswith("no step\n") for log in logs)


def test_a_report_of_the_store_leaves_it_as_it_was():
    printed = lsqn("report stored")
    assert "3 runs of stored ended in an error" in printed
    assert "112/87/846/0" in printed
    assert Path("stored/runs.sqlite").read_bytes() == Path("store.sqlite").read_bytes()


def test_a_new_study_in_its_folder_keeps_its_results():
    lsqn("run gated.yaml -j 1 -o stored")
    assert results("store.sqlite") < results("stored/runs.sqlite")


def test_the_baseline_gives_back_every_count():
    written, read = (
        json.loads(Path("baseline.json").read_text()),
        read_baseline(Path("baseline.json")),
    )
    assert read.stops == written["stops"]
    assert len(read.runs) == 6
    for run, line in zip(read.runs, written["runs"], strict=True):
        assert {name: getattr(run, name) for name in line} == line


def test_the_baseline_still_passes_and_still_guards():
    lsqn("check gated.yaml --baseline baseline.json -j 1")
    Path("gated.yaml").write_text(Path("gated.yaml").read_text() + "stop: {max_itn: 3}\n")
    assert "lost" in lsqn("check gated.yaml --baseline baseline.json -j 1", code=1)


def test_the_least_squares_report_is_redone_without_the_files_of_an_earlier_command():
    assert lsqn("report reproduced") == Path("reproduced/least-squares.txt").read_text()
    assert "<dt>numba</dt>" in lsqn("report reproduced --format html")


def test_least_squares_measurements_without_their_page_say_what_is_unknown():
    Path("reproduced/least-squares.html").unlink()
    printed = lsqn("report reproduced")
    assert all(part in printed for part in ("Table I:", "Table III:", "X is not on record"))
