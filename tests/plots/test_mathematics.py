import pytest
from helpers import task
from matplotlib.cbook import is_math_text
from matplotlib.text import Text

import majorana

TASKS = [task(10**k, decoder=name, p=p, chip="$a$") for k, name in enumerate(("tlv", "mwpm")) for p in (0.01, 0.02)]
LONG = r"a rather long text with $\alpha + \beta + \gamma + \delta + \epsilon + \zeta$ and $p_L = 1$ in its middle"


def typeset_lines(**options):
    """Those that Matplotlib takes for mathematics. Drawing fails on half a formula."""
    figure = majorana.plot(TASKS, overlay=True, size=(3.4, 2.6), **options)
    figure.draw_without_rendering()
    lines = [line for text in figure.findobj(Text) for line in text._get_wrapped_text().split("\n")]
    return {line for line in lines if is_math_text(line) and "mathdefault" not in line}


def test_only_the_users_own_texts_are_mathematics_and_only_if_asked():
    texts = {"xlabel": "$p$", "ylabel": r"$p_\mathrm{L}$", "title": r"\$5 for $\tau$", "labels": {"mwpm": "$M_1$"}}
    assert typeset_lines(**texts, math=True) == {"$p$", r"$p_\mathrm{L}$", r"\$5 for $\tau$", "$M_1$"}
    assert not typeset_lines(**texts)


@pytest.mark.parametrize("place", ["right", "below"])
@pytest.mark.parametrize(
    "option", [{"xlabel": LONG}, {"title": LONG}, {"labels": {"L=8": LONG}}], ids=["xlabel", "title", "legend"]
)
@pytest.mark.filterwarnings("ignore:The figure is too small")
def test_a_formula_is_never_broken(option, place):
    lines = typeset_lines(**option, legend=place, math=True)
    assert all(any(f"${formula}$" in line for line in lines) for formula in LONG.split("$")[1::2])


@pytest.mark.parametrize(
    "option, message",
    [
        ({"xlabel": "$p"}, "xlabel.*without a partner.*single quotes"),
        ({"title": "$a\nb$"}, "without a partner"),
        ({"ylabel": r"$\nope$"}, r"ylabel.*Unknown symbol: \\nope\. Mend"),
        ({"labels": {"mwpm": r"$\frac{1}$"}}, "Cannot typeset the label"),
        ({"title": "$" + "{" * 500 + "}" * 500 + "$"}, "Cannot typeset"),
    ],
    ids=range(5),
)
def test_bad_mathematics_gets_one_line(option, message):
    with pytest.raises(majorana.InputError, match=message) as refusal:
        majorana.plot(TASKS, **option, math=True)
    assert "\n" not in str(refusal.value)
