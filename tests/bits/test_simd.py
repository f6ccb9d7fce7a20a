import numba
import numpy as np
import pytest
from guards import Guards

from majorana.bits import simd
from majorana.bits.simd import allocator, inline, load, plane_of, store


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


@numba.njit
def on_planes(planes, bit, out, numbers):
    a = load(planes, 0)
    b = load(planes, 1)
    c = load(planes, 2)
    store(out, 0, (a & b) ^ (~a | c))
    store(out, 1, a << plane_of(bit % 64))
    store(out, 2, a >> plane_of(bit % 64))
    store(out, 3, simd.majority3(a, b, c))
    store(out, 4, simd.words_from(a, b, 1))
    store(out, 5, simd.words_from(a, b, 3))
    single = simd.plane_with_bit(bit)
    store(out, 6, a)
    simd.toggle(out, 6, single)
    numbers[0] = simd.lowest_bit(simd.word_of(single, bit // 64))
    numbers[1] = simd.nonzero_words(single | (c & plane_of(1)))
    numbers[2] = simd.any_set(single & a)


def test_planes_agree_with_numpy_for_every_shot():
    rng, guards = np.random.default_rng(1), Guards()
    planes, out, numbers = guards.empty((3, 4), np.uint64), guards.empty((7, 4), np.uint64), np.zeros(3, int)
    for bit in range(256):
        a, b, c = planes[:] = rng.integers(0, 2**64, (3, 4), np.uint64)
        on_planes(planes, bit, out, numbers)
        word, shift = divmod(bit, 64)
        single = np.array([2**shift * (k == word) for k in range(4)], np.uint64)
        majority = (a & b) | (a & c) | (b & c)
        expected = [(a & b) ^ (~a | c), a << shift, a >> shift, majority, [*a[1:], b[0]], [a[3], *b[:3]], a ^ single]
        assert np.array_equal(out, np.array(expected, np.uint64))
        nonzero = sum(2**k for k in range(4) if k == word or c[k] % 2)
        assert numbers.tolist() == [shift, nonzero, int(a[word]) >> shift & 1]
    assert guards.are_intact


@numba.njit
def on_floats(floats, bits, out):
    a = load(floats, 0)
    b = load(floats, 1)
    store(out, 0, (a + simd.floats_of(0.5)) * a / b)
    store(out, 1, min(a, b))
    store(out, 2, simd.choose(bits, a, b))
    return simd.above(a, b)


def test_floats_agree_with_numpy_to_the_last_bit():
    rng, guards = np.random.default_rng(1), Guards()
    floats, out = guards.empty((2, 16), np.float32), guards.empty((3, 16), np.float32)
    for bits in rng.integers(0, 2**16, 20):
        floats[:] = rng.normal(size=(2, 16))
        a, b = floats
        b[bits % 16] = a[bits % 16]
        above = on_floats(floats, bits, out)
        assert np.array_equal(out, [(a + 0.5) * a / b, np.minimum(a, b), np.where(bits >> np.arange(16) & 1, a, b)])
        assert above == (a > b) @ 2 ** np.arange(16)
    assert guards.are_intact


def test_an_array_with_gaps_does_not_compile():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda planes: simd.any_set(load(planes, 0)))(np.zeros((2, 8), np.uint64)[:, ::2])


@pytest.mark.parametrize("shape, dtype", [((1,), np.int8), ((3, 5), np.uint64), ((7, 1, 3), np.complex128)])
def test_aligned_arrays_begin_a_cache_line(shape, dtype):
    for array in [simd.aligned_zeros(shape, dtype) for _ in range(8)]:
        assert array.ctypes.data % 64 == 0 and array.dtype == dtype and np.array_equal(array, np.zeros(shape))
