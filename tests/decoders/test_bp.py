import stim
from chains import memory
from helpers import chain_of, model_of

import majorana
from majorana.decoders.bp import network_of


def test_long_edges_stay_out_of_the_network():
    dem = model_of(memory(9, 5))
    with_long_edges = dem + stim.DetectorErrorModel("error(0.01) D1 D4\nerror(0.01) D2 D26")
    assert len(network_of(chain_of(with_long_edges))[1]) == len(network_of(chain_of(dem))[1]) == dem.num_errors


def test_without_an_observable_to_go_by_a_boundary_edge_leads_to_the_nearer_end():
    chain = chain_of(majorana.memory_circuit(L=9, rounds=1, p=0.1, noise="capacity", observable="parity"))
    assert sorted(network_of(chain)[0].flips.tolist()) == [[0, site, site + 1] for site in range(9)]


def test_nodes_of_one_colour_share_no_edge():
    """A row with perfect measurements is a path, so its colours alternate."""
    network, _, colours = network_of(chain_of(majorana.memory_circuit(L=6, rounds=1, p=0.1, noise="capacity")))
    assert colours == 2 and network[0].tolist() == [0, 2, 4, 5, 6, 7, 8, 9, 1, 3]
