// Clocks a Verilator model until it calls $finish.

#include "Vtop.h"
#include "verilated.h"

double sc_time_stamp() { return 0; }

int main() {
    VerilatedContext context;
    Vtop top{&context};
    for (top.clk = 0; !context.gotFinish(); top.clk = !top.clk) top.eval();
    top.final();
}
