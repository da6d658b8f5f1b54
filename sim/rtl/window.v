// The other half of `worst_case_bound` for a windowed core: once it has admitted a round, it shows
// that round's result within WORKING cycles. properties.v proves the rest, and all that is assumed
// here. Every register of the core starts with any value at all, so this covers every window.

// A unit is `late` if it is not `done` by `bound` cycles after its latest `start`.
module `DEADLINE #(parameter BITS = 1) (
  input wire clk, start, done,
  input wire [BITS-1:0] bound,
  output wire late
);
  reg [BITS-1:0] proof_left = 0;
  assign late = proof_left == 1 && !done;
  always @(posedge clk) proof_left <= start ? bound : done || !proof_left ? 0 : proof_left - 1;
endmodule

module `HARNESS (
  input wire clk, in_valid, in_last, in_end, sink_ready,
  input wire [`IN_WIDTH-1:0] in_data,
`ifdef LITE
  input wire [`LITE_IN_WIDTH-1:0] lite,
`endif
  output wire window_in_time,  // Rises if the result is late.
  output wire at_work  // Stays set until the result shows, or until a unit is late.
);
  wire rst = 0, out_ready = sink_ready;
  wire [`OUT_WIDTH-1:0] out_data;
  wire in_ready, out_valid, out_last, out_ok, out_end, out_malformed;
  `include "core.vh"
  `include "probes.vh"
`ifdef LITE
  assign `LITE_IN = lite;
`endif

  // The units are reset in the cycle after the round is admitted, and are awake from the next.
  reg proof_begun = 0, proof_awake = 0, proof_working = 0;
  reg [$clog2(`WORKING + 2)-1:0] proof_time = 0;
  wire working = proof_begun ? !shows && in_order : admits && has_room;
  `include "deadlines.vh"
  always @(posedge clk) begin
    {proof_awake, proof_begun} <= {proof_begun, 1'b1};
    proof_working <= working && (proof_working || !proof_begun);
    proof_time <= proof_time + 1;
  end
  assign window_in_time = proof_working && working && proof_time == `WORKING;
  assign at_work = working && !late;

  // The search of states keeps a known register known, so this makes it try each kind of window.
  (* keep *) reg [31:0] proof_shape = 0;
  always @(posedge clk) proof_shape <= shape;
endmodule
