"""What is made from a design: the hardware, its ports, Verilog, the data sheet and folders."""
