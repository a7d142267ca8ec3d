import subprocess
import sys


def test_an_import_against_the_grain_is_caught(tmp_path, request):
    (tmp_path / "search").mkdir()
    (tmp_path / "search/cheat.py").write_text(
        "from modalshift.core import case\ndef f():\n    import modalshift.exact\n"
    )
    check = [sys.executable, request.config.rootpath / ".ci/check_imports.py", tmp_path]
    done = subprocess.run(check, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert done.stdout.strip().endswith("cheat.py:3: search may not import exact")
