"""Searches over designs, graphs and errors, and the certificates that rest on them."""
