"""Running and checking the emitted Verilog."""
