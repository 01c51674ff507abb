"""The named data sets, and their download from a server on loopback."""

import hashlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pooch
import pytest

from pyhawkes.catalog import DATASETS, dataset_window, load_dataset
from pyhawkes.errors import InputError

CONTENT = b"time,magnitude\n2010-01-01T00:00:00,1.5\n2011-01-01T00:00:00,2.5\n"


def test_ogata(shared_data):
    window = dataset_window("ogata", mc=None, quiet=True)
    assert (window.name, window.mc, window.delta_m) == ("ogata", 6.0, 0.1)
    assert (window.duration, window.observed_until) == (23701, 35024)
    assert window.to_days(DATASETS["ogata"].forecast_end) == 35024
    assert (window.n_history, window.n_fitted, len(window.times)) == (0, 340, 340 + 118)
    assert window.is_mainshock.sum() == 192
    assert dataset_window("ogata", mc=7, quiet=True).magnitudes.min() == 7


def test_san_jacinto(shared_data):
    window = dataset_window("san_jacinto", quiet=True)
    assert (len(window.times), len(window.times) - window.seen.stop) == (21_291, 4_400)


@pytest.fixture
def server(monkeypatch, tmp_path):
    """A server of `server.content` as the data set "small", with an empty cache."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests += 1
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(server.content)

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.status, server.requests = CONTENT, 200, 0
        url = f"http://127.0.0.1:{server.server_port}/small.csv"
        small = replace(
            DATASETS["san_jacinto"], url=url, sha256=hashlib.sha256(CONTENT).hexdigest()
        )
        monkeypatch.setitem(DATASETS, "small", small)
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("PYHAWKES_DATA", str(tmp_path))
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_a_data_set_is_downloaded_once(server):
    assert [len(load_dataset("small")) for _ in range(2)] == [2, 2]
    assert server.requests == 1


def test_the_data_folder_comes_first_and_is_checked(server, tmp_path):
    (tmp_path / "small.csv").write_bytes(CONTENT)
    assert len(load_dataset("small")) == 2
    (tmp_path / "small.csv").write_bytes(CONTENT[:-2])
    with pytest.raises(InputError, match="wrong checksum"):
        load_dataset("small")
    assert server.requests == 0


@pytest.mark.parametrize(("status", "content"), [(404, CONTENT), (200, CONTENT[:-2])])
def test_a_failed_download_says_what_to_do_and_is_not_cached(server, status, content):
    server.status, server.content = status, content
    with pytest.raises(InputError, match=r"could not download .*small\.csv.*PYHAWKES_DATA"):
        load_dataset("small")
    server.status, server.content = 200, CONTENT
    assert len(load_dataset("small")) == 2


def test_an_unknown_name_lists_the_known():
    with pytest.raises(InputError, match="ogata or san_jacinto"):
        load_dataset("ogta")
