import re
import shutil

from helpers import ROOT

from majorana.bits.simd import kernel_sources_digest


def test_the_kernel_cache_notices_a_change_in_any_file_with_kernels(tmp_path):
    package = shutil.copytree(ROOT / "majorana", tmp_path / "majorana", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "plots" / "far_away.py").write_text("from majorana.bits.simd import kernel\n@kernel")
    files = [path for path in package.rglob("*.py") if re.search("@(kernel|inline|intrinsic)", path.read_text())]
    digests = {kernel_sources_digest(package)}
    for path in files:
        path.write_text(path.read_text() + "\n")
        digests.add(kernel_sources_digest(package))
    assert len(digests) == len(files) + 1 > 5
