"""Transfers with libtorrent and Transmission, in a namespace from which they reach no one else."""

import harness
from both_ways import BothWays
from lab.clients import LIBTORRENT, TRANSMISSION


class Transmission(BothWays, harness.Case):
    group = "rivals"
    isolated = True
    clients = (TRANSMISSION,)


class Libtorrent(BothWays, harness.Case):
    group = "rivals"
    isolated = True
    clients = (LIBTORRENT,)
