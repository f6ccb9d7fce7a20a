from majorana.analysis.tables import show, table


def test_only_a_long_list_is_cut_short_and_stays_distinct():
    one, other = show([0.5] * 100), show([0.5] * 99 + [0.6])
    assert len(one) < 40 and one.startswith("[0.5, 0.5") and one != other
    assert show([1.0, 2.0]) == "[1.0, 2.0]" and show("x" * 200) == "x" * 200


def test_columns_line_up():
    assert table(["a", "long"], [[0.1 + 0.2, None], ["x", 5]]) == "a    long\n0.3  -\nx    5"
