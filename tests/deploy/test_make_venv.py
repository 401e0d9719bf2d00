import subprocess

from deploy.make_venv import make_venv


def test_the_environment_has_a_pip_of_its_own(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    make_venv(folder := tmp_path / "with a space")
    said = subprocess.check_output([folder / "bin/pip", "--version"], text=True)
    assert f"from {folder}/lib" in said
