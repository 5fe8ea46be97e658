import functools
import hashlib
import http.server
import sys
import threading

import pooch
import pytest
import xarray as xr

from xr_granger.io import registry, tutorial

CONTENT = b"year,x\n1990,1\n1991,2\n"


@pytest.fixture
def published(tmp_path, monkeypatch):
    """The one file of a registry whose host is a loopback server."""
    path = tmp_path / "site/owner/repo/abc/data/demo.csv"
    path.parent.mkdir(parents=True)
    path.write_bytes(CONTENT)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "site")
    sha256 = hashlib.sha256(CONTENT).hexdigest()
    file = registry.TutorialFile("d", "records", "owner/repo", "abc", "data/demo.csv", sha256, "Us")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(registry, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(registry, "FILES", (file,))
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("XR_GRANGER_DATA", raising=False)
        yield path
        server.shutdown()


def test_download_is_cached(published):
    record = tutorial.open_record("d")
    assert (record.x.values.tolist(), record.citation) == ([1, 2], "Us")
    published.unlink()
    for name in ("demo", "DEMO.csv", "records/demo.csv"):
        xr.testing.assert_identical(tutorial.open_record(name), record)


def test_failed_downloads(published):
    published.write_bytes(CONTENT + b"1992,3\n")
    with pytest.raises(OSError, match=r"(?s)SHA256.*XR_GRANGER_DATA"):
        tutorial.open_record("d")
    published.unlink()
    with pytest.raises(OSError, match=r"(?s)404.*XR_GRANGER_DATA"):
        tutorial.open_record("d")


def test_local_folder_comes_first_and_needs_no_pooch(published, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    monkeypatch.setenv("XR_GRANGER_DATA", str(tmp_path))
    with pytest.raises(ImportError, match="'io' extra"):
        tutorial.open_record("d")
    (tmp_path / "demo.csv").write_text("year,x\n1990,7\n")
    assert tutorial.open_record("d").x.item() == 7


def test_unknown_name():
    with pytest.raises(ValueError, match=r"(?s)no tutorial file 'yak'.*'yok'"):
        tutorial.open_record("yak")


@pytest.mark.parametrize("file", registry.FILES, ids=lambda file: file.alias)
def test_registered_files(data_dir, file):
    content = (data_dir / file.folder / file.name).read_bytes()
    assert hashlib.sha256(content).hexdigest() == file.sha256
    record = tutorial.open_record(file.alias)
    assert (record.time.units, record.citation) == ("years CE", file.citation)


@pytest.mark.usefixtures("data_dir")
def test_ensembles_and_grids():
    core = tutorial.open_record("mc21a")
    assert (core.time.dims, core.time.shape) == (("member", "sample"), (1000, 31))
    assert core.time.median("member").values[[0, -1]] == pytest.approx([1220.7, 2001.6], abs=0.1)
    assert tutorial.open_record("crystal", ensemble=True).time.shape == (1000, 1053)
    assert tutorial.open_dataset("sst").time.dtype.kind == "M"
    with tutorial.open_dataset("air_temperature", chunks={"time": 120}) as grid:
        assert grid.air_temperature.chunksizes["time"] == (120, 120)
