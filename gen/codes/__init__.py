"""The mathematics: GF(2), graphs, their products, and what can be proved about them."""
