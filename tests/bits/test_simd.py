import numba
import pytest

from majorana.bits.simd import allocator, inline


@pytest.mark.parametrize("decorator", [inline, allocator])
def test_a_helper_serves_kernels_and_refuses_python(decorator):
    @decorator
    def doubled(x):
        return 2 * x

    with pytest.raises(TypeError, match="doubled is a helper of kernels.*@kernel"):
        doubled(2)
    assert numba.njit(lambda x: doubled(x))(2) == 4
    with pytest.raises(TypeError, match="doubled is a helper of kernels"):
        doubled(2)
    assert "cpython" not in doubled.inspect_llvm(doubled.signatures[0])  # an entry point would take long to compile
