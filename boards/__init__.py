"""Devices, the Yosys and nextpnr flow, board tops and the host driver."""
