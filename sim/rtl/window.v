// The other half of `worst_case_bound` for a windowed core: once it has admitted a round, it shows
// that round's result within WORKING cycles. properties.v proves the rest, and all that is assumed
// here. Every register of the core starts with any value at all, so this covers every window, and
// only so many cycles need to be searched.

module `HARNESS (
  input wire clk, in_valid, in_last, in_end, out_ready,
  input wire [`IN_WIDTH-1:0] in_data,
`ifdef LITE
  input wire [`LITE_IN_WIDTH-1:0] lite,
`endif
  output wire window_in_time
);
  wire rst = 0;
  wire [`OUT_WIDTH-1:0] out_data;
  wire in_ready, out_valid, out_last, out_ok, out_end, out_malformed;
  `include "core.vh"
  `include "probes.vh"
`ifdef LITE
  assign `LITE_IN = lite;
`endif

  reg proof_working = 0;
  reg [$clog2(`WORKING + 2)-1:0] proof_time = 0;
  always @(posedge clk) begin
    proof_time <= proof_time + 1;
    proof_working <= proof_time == 0 ? admits && has_room : proof_working && !shows;
  end
  assign window_in_time = proof_working && !shows && proof_time == `WORKING;
endmodule
