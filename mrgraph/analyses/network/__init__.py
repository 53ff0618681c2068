"""The ``network`` section."""

from mrgraph.analyses.network.section import NetworkOutput, run_network

__all__ = ["NetworkOutput", "run_network"]
