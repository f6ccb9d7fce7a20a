from helpers import task

from majorana.analysis.curves import curves_of, select


def test_curves_never_mix_settings():
    rates = (0.01, 0.02, 0.03)
    tasks = [task(p=p, q=q, rounds=r) for p in rates for q in {0, p, 0.02} for r in (8, 9)]
    curves = curves_of(select(tasks, "errors"), "p")
    found = {(c.settings["q"], c.settings["rounds"]): [point.settings["p"] for point in c.points] for c in curves}
    assert found == {(q, r): list(rates) for q in (0, "p", 0.02) for r in (8, 9)}
