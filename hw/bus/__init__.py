"""What goes around a core: AXI4-Stream, and the serial link of a board."""
