// The board top in Verilator, with its UART on standard input and output. SIGUSR1 resets it.
// Arguments: clock cycles in a bit, and idle cycles after which the board can have nothing to say.
// A simulated line is fast, so it waits whenever the board's buffer is full.

#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "Vtop.h"
#include "verilated.h"

double sc_time_stamp() { return 0; }

static volatile sig_atomic_t reset_wanted = 1;

int main(int, char** argv) {
    const long divisor = atol(argv[1]), settled = atol(argv[2]);
    signal(SIGUSR1, [](int) { reset_wanted = 1; });
    VerilatedContext context;
    Vtop top{&context};
    long idle = 0, heard = -1;
    unsigned received = 0;

    // One bit's worth of clock cycles, while listening to the board.
    auto send_bit = [&](int level) {
        top.rx = level;
        for (long cycle = 0; cycle < divisor; cycle++) {
            top.rst = reset_wanted;
            if (top.rst) reset_wanted = 0;
            for (int clk : {0, 1}) top.clk = clk, top.eval();
            idle = top.tx && level ? idle + 1 : 0;
            if (heard < 0 && top.tx) continue;
            if (++heard % divisor != divisor / 2) continue;
            received = received >> 1 | top.tx << 9;
            if (heard / divisor < 9) continue;
            const unsigned char byte = received >> 1;
            heard = -1;
            if (write(STDOUT_FILENO, &byte, 1) < 0 && errno != EINTR) exit(1);
        }
    };

    for (int bit = 0; bit < 4; bit++) send_bit(1);
    for (pollfd input = {STDIN_FILENO, POLLIN, 0};;) {
        unsigned char byte;
        if (!top.room || poll(&input, 1, idle > settled ? 200 : 0) <= 0) {
            for (int bit = 0; bit < 10; bit++) send_bit(1);
        } else if (read(STDIN_FILENO, &byte, 1) == 1) {
            for (unsigned bits = byte << 1 | 1 << 9; bits; bits >>= 1) send_bit(bits & 1);
        } else {
            return 0;
        }
    }
}
