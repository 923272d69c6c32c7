"""The files of other tools: graphs, SNDlib, REPETITA, min-RWA, pyNTM, GNPy, Net2Plan and Cisco WAE."""
