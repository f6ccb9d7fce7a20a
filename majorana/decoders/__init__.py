"""The interface of a decoder, its streams and names, and a file or a folder for each decoder.

Start at `base`. `majority` is the shortest example, `names` lists them all, and `facts` is what each declares.

A new decoder is a class in a file of its own, a line in `names`, and a row in docs/reference/decoders.md. It writes one
method, as `base` says: see `rules/signal.py` for `one_round`, `majority` for `machine`, `bp` for `corrector` and `mwpm`
for `predictor`. `Machine.run` has the shapes. The class declares the rest:

- `family`, a docstring, and `PARAMETERS` that include those of its base give its name and its entry in
  `majorana decoders`.
- `FACTS` gives its colour and place in figures. A new one sets `name_was_free`, since users may have taken its name.
- `can_run_on_a_ring`, `circuit_kind`, `uses_weights`, `uses_heralds` and `uses_soft_information` say what takes it. A
  cell rule gets its Verilog for free, while any other `circuit_kind` needs its gates in `hardware`.
- `asymptotics` says what `footprint` and `threshold` may conclude, which by default is nothing.

`pytest -k name` then runs the common tests on it, which also expect it to correct light noise, at the ends too.
"""
