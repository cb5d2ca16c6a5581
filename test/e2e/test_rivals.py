"""Transfers with libtorrent and Transmission, in a namespace from which they reach no one else."""

import harness
from both_ways import BothWays
from lab.clients import LIBTORRENT, TRANSMISSION


class Transmission(BothWays, harness.Case):
    group = "rivals"
    isolated = True
    clients = (TRANSMISSION,)
    # Version 3.00 does not create empty files.
    files_it_can_write = {path: size for path, size in harness.MANY_FILES.items() if size}


class Libtorrent(BothWays, harness.Case):
    group = "rivals"
    isolated = True
    clients = (LIBTORRENT,)
