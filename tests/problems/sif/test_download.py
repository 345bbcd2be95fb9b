"""The collection's files are downloaded whole or not at all."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from click.testing import CliRunner
from sif_files import CHAIN

from lsqn import InputError, get_problem
from lsqn.cli import main
from lsqn.problems.sif.collection import Listed, collection

CONTENT = CHAIN.encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        fault = self.server.faults.pop(0) if self.server.faults else None
        self.send_response(404 if fault == "missing" else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write({"cut": CONTENT[:100], "wrong": CONTENT[::-1]}.get(fault, CONTENT))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """It serves a collection of two problems."""
    digest = hashlib.sha256(CONTENT).hexdigest()
    for name in list(collection()):
        monkeypatch.delitem(collection(), name)
    for name in ("CHAIN", "TWIN"):
        monkeypatch.setitem(collection(), name, Listed(name, "SUR2-AN-V-0", {}, 4, False, digest))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.asked, httpd.faults = [], []
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("LSQN_SIF_URL", f"http://127.0.0.1:{httpd.server_port}/sif/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield httpd
        httpd.shutdown()
    collection.cache_clear()


def test_first_use_downloads_only_what_it_needs_and_only_once(server, capsys, tmp_path):
    assert get_problem("chain", n=6).n == get_problem("sif:CHAIN", N=6).n == 6
    assert server.asked == ["/sif/CHAIN.SIF"]
    assert "downloading CHAIN.SIF" in capsys.readouterr().err
    (tmp_path / "cache/sif/CHAIN.SIF").write_text("damaged")
    assert (get_problem("CHAIN").n, len(server.asked)) == (4, 2)


@pytest.mark.parametrize(
    ("fault", "cause"), [("cut", "was cut"), ("wrong", "checksum is wrong"), ("missing", "404")]
)
def test_a_bad_download_is_tried_again_and_never_kept(server, tmp_path, fault, cause):
    server.faults = [fault] * 4
    with pytest.raises(InputError, match=f"cannot download CHAIN.SIF .*{cause}"):
        get_problem("CHAIN")
    assert not list((tmp_path / "cache").rglob("*"))
    assert get_problem("CHAIN").n == 4


def test_without_a_network_the_message_says_what_to_do(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(InputError, match=r"lsqn fetch --to DIR.*MASTSIF.*Built-in problems"):
        get_problem("CHAIN")
    assert get_problem("ROSENBR").n == 2


def test_mastsif_wins(server, tmp_path, monkeypatch):
    (tmp_path / "chain.sif").write_text(CHAIN.replace(" 4  ", " 9  "))
    monkeypatch.setenv("MASTSIF", str(tmp_path))
    assert get_problem("CHAIN").n == 9
    with pytest.raises(InputError, match=r"no TWIN\.SIF in MASTSIF"):
        get_problem("TWIN")
    assert not server.asked


def test_fetch_fills_the_cache_or_a_folder_and_replaces_no_file_of_the_users(server, tmp_path):
    assert "2 are new" in CliRunner().invoke(main, ["fetch"]).stdout
    assert "0 are new" in CliRunner().invoke(main, ["fetch"]).stdout
    (tmp_path / "TWIN.SIF").write_text("mine")
    said = CliRunner().invoke(main, ["fetch", "--to", str(tmp_path)]).stdout
    assert "left as they are: TWIN" in said
    assert [(tmp_path / f"{name}.SIF").read_text() for name in ("CHAIN", "TWIN")] == [CHAIN, "mine"]
