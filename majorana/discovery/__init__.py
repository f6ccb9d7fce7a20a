"""Finds local rules by simulated annealing on their gates. docs/methods/rule-search.md has the method.

Start at `wiring`, which is what is searched, and `moves`. `annealing` and `near_misses` are the two ways to take a
move, `search` says who runs what, and `discover` puts it together. Only `interpreter` has kernels.

These variants were tried in short searches, six or eight of each, whose means are good to about 4%:

    less heat, with louder noise                        5% to 10% fewer errors; the search has it
    multiplexers, which are gates of three inputs       no gain
    crossing, by grafting parts of another rule         no gain, or a little worse
    training on a chain of 10 sites                     9% more errors at L=16
    several moves on the near misses before each race   no better, in two runs
    near misses at p=0.058, for a rule meant for 0.045  20% more errors there, in one run
    512 shots to a word                                 no steady gain in speed

Training on several kinds of noise at once has not been tried. Python takes half the time of the first generation, and
a tenth of the last.
"""
