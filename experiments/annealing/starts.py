"""The rules from which the long searches start. They have 19, 35, 204 and 199 gates."""

from pathlib import Path

import majorana


def tiny(cell):
    cell = cell.facing()
    check = cell.check
    event = cell.event
    m1 = cell.memory("m1")
    g1 = ~check & ~m1.twin()
    g2 = check.ahead() & ~g1
    g3 = ~event & event.ahead()
    g4 = g2 & ~g3
    flip = cell.flip_ahead(g4)
    g5 = event.ahead() & ~check.behind()
    g6 = ~g1.twin().ahead() & ~g5
    g7 = ~g3.twin().ahead() & g6
    m1.next = g7
    return flip


def small(cell):
    cell = cell.facing()
    check = cell.check
    event = cell.event
    m1 = cell.memory("m1")
    m2 = cell.memory("m2")
    g1 = m1 & m1.twin()
    g2 = ~check & ~g1
    g3 = ~event & event.ahead()
    g4 = ~g2 & ~g3
    g5 = m1 & ~m2.twin()
    g6 = g1 & g5.ahead()
    g7 = g4 & ~g6.ahead()
    g8 = check.ahead() & g7
    flip = cell.flip_ahead(g8)
    after = cell.check_after(flip)
    g9 = ~g2.ahead() & ~flip
    g10 = ~g5.ahead() & ~g9
    g11 = ~after & g10
    g12 = event.ahead() & ~g1.ahead()
    g13 = ~g3.twin().ahead() & ~g12
    g14 = g2.behind() & ~g13
    g15 = ~g11 & ~g14
    g16 = g1 ^ g2
    m1.next = g15
    m2.next = ~g16.ahead()
    return flip


def large(cell):
    cell = cell.facing()
    check = cell.check
    event = cell.event
    m1 = cell.memory("m1")
    m2 = cell.memory("m2")
    m3 = cell.memory("m3")
    m4 = cell.memory("m4")
    m5 = cell.memory("m5")
    m6 = cell.memory("m6")
    m7 = cell.memory("m7")
    m8 = cell.memory("m8")
    m9 = cell.memory("m9")
    m10 = cell.memory("m10")
    m11 = cell.memory("m11")
    m12 = cell.memory("m12")
    m13 = cell.memory("m13")
    m14 = cell.memory("m14")
    m15 = cell.memory("m15")
    m16 = cell.memory("m16")
    m17 = cell.memory("m17")
    m18 = cell.memory("m18")
    m19 = cell.memory("m19")
    m20 = cell.memory("m20")
    m21 = cell.memory("m21")
    m22 = cell.memory("m22")
    g1 = event & ~m3.twin().behind()
    g2 = ~m2 & g1
    g3 = ~m2.twin().ahead() & m4.twin().ahead()
    g4 = g2 & ~g3
    g5 = m1.twin() & ~g4
    g6 = ~g5 & ~g5.twin().behind()
    g7 = ~m1.twin() & m5.twin()
    g8 = check.ahead() & ~g7
    g9 = ~m6.ahead() & ~m7
    g10 = check.behind() ^ m8.behind()
    g11 = m5.behind() & ~g10
    g12 = m6.twin() & ~m9.twin().behind()
    g13 = ~g11 & ~g12.ahead()
    g14 = ~g9 & ~g13
    g15 = ~check.ahead() & m10
    g16 = m2.ahead() & ~g15
    g17 = event & ~g16
    g18 = ~check.behind() & g17
    g19 = g1.twin() & m11.twin()
    g20 = ~check.behind() & ~g19
    g21 = g18 & g20
    g22 = check.ahead() & g21
    g23 = event.behind() & g21.twin().ahead()
    g24 = g22 & g23
    g25 = g6 & ~g24
    g26 = ~g21.behind() & g25
    g27 = ~event.ahead() & ~m1.twin().behind()
    g28 = ~m3.twin().ahead() & ~g27
    g29 = g6.twin() & g28
    g30 = m7.twin() & g29
    g31 = g28.behind() & g30
    g32 = ~g26 & ~g31
    g33 = ~g12.twin() & ~g32
    g34 = g14.ahead() & g33.behind()
    g35 = g8 ^ g34
    g36 = g6.twin().ahead() & ~g35
    g37 = g5 & ~g36
    g38 = check & check.behind()
    g39 = ~g37 & ~g38.ahead()
    flip = cell.flip_ahead(~g39)
    after = cell.check_after(flip)
    g40 = event & ~check.behind()
    g41 = g2 & ~g38.twin()
    g42 = ~m13.behind() & g41
    g43 = ~m3.ahead() & ~g42
    g44 = ~m12.twin().ahead() & g43
    g45 = ~m1.twin().behind() & ~g2.ahead()
    g46 = m2.twin() & g45
    g47 = g17 ^ g21.twin().ahead()
    g48 = ~m3.ahead() & ~g47
    g49 = m14.ahead() ^ g48
    g50 = ~g46 & g49
    g51 = ~g44 & g50
    g52 = g33 & ~g51.behind()
    g53 = ~m3 & ~m12
    g54 = g51.twin().ahead() & ~m15.twin().behind()
    g55 = ~g12.twin().ahead() & ~g54
    g56 = ~g21.twin().behind() & ~g55
    g57 = after & m16.twin().behind()
    g58 = check & m1
    g59 = ~event.behind() & g58
    g60 = m17.twin().behind() & ~m18.behind()
    g61 = ~g3.twin() & ~g60
    g62 = g18.twin().behind() & ~m15.behind()
    g63 = g15.behind() & g62
    g64 = ~m2.behind() & ~g63
    g65 = event.behind() & check.behind()
    g66 = ~m19.behind() & g65
    g67 = ~g32.twin() & after.behind()
    g68 = m4.twin().ahead() ^ g26.twin()
    g69 = ~g6.ahead() & m20.ahead()
    g70 = m6.twin().behind() & ~g69
    g71 = event & m21
    g72 = g70 & ~g71
    g73 = ~g68 & g72
    g74 = ~g67 & ~g73
    g75 = m9 & g74
    g76 = ~g66 & ~g75
    g77 = ~g64 & g76
    g78 = ~g35.ahead() & g43
    g79 = after.behind() & ~g78
    g80 = ~g33.twin().ahead() & ~g79
    g81 = ~g32.twin().ahead() & ~g80
    g82 = ~m16.twin().behind() & ~g81
    g83 = check.behind() & ~g82
    g84 = g77.ahead() & ~g83
    g85 = g61 & ~g84.ahead()
    g86 = ~g59 & g85
    g87 = ~g57 & g86
    g88 = ~g56 & g87
    g89 = g53 & g88
    g90 = check.ahead() & ~m22
    g91 = check.behind() & g90
    g92 = ~m10.behind() & g25
    g93 = ~event.ahead() & g92.behind()
    g94 = m10 & ~g93
    g95 = ~g59.twin().ahead() & g94
    g96 = ~g91 & ~g95
    g97 = ~m1.behind() & g96
    g98 = g58.twin().ahead() ^ g97
    g99 = ~m3.twin().ahead() & g48.behind()
    m1.next = after
    m2.next = ~g40
    m3.next = g5
    m4.next = ~m1
    m5.next = ~g36.ahead()
    m6.next = ~g52.behind()
    m7.next = event.ahead()
    m8.next = ~event.behind()
    m9.next = g89
    m10.next = check
    m11.next = ~check.behind()
    m12.next = ~g98
    m13.next = ~g6.twin().behind()
    m14.next = ~event.behind()
    m15.next = event.ahead()
    m16.next = event
    m17.next = ~m14
    m18.next = g99
    m19.next = check.behind()
    m20.next = ~g75.twin().ahead()
    m21.next = ~check
    m22.next = ~g39.twin()
    return flip


def decoders():
    given = {rule.__name__: majorana.cell_rule(rule.__name__, rule) for rule in (tiny, small, large)}
    found_from_large = majorana.read_rules(Path(__file__).parent / "data" / "larger.csv")
    return given | {"larger": found_from_large[-1].decoder}
