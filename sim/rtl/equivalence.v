// `differs` rises if a mutant ever shows other handshakes or valid results than the original.
// The macros and the .vh files come from frcd.sim.rtl.mutation.

`ifdef LITE
`define MORE_IN `LITE_IN_WIDTH
`define MORE_OUT `LITE_OUT_WIDTH
`define MORE assign `LITE_IN = more_in; assign more_out = `LITE_OUT;
`else
`define MORE_IN 1
`define MORE_OUT 1
`define MORE assign more_out = 0;
`endif

`define VIEW(NAME) \
module NAME ( \
  input wire clk, rst, in_valid, in_last, in_end, out_ready, \
  input wire [`IN_WIDTH-1:0] in_data, \
  input wire [`MORE_IN-1:0] more_in, \
  output wire [`MORE_OUT-1:0] more_out, \
  output wire [`CLOSED_WIDTH+`OUT_WIDTH+15:0] seen \
); \
  wire [`OUT_WIDTH-1:0] out_data; \
  wire in_ready, out_valid, out_last, out_ok, out_end, out_malformed; \
  wire [`CLOSED_WIDTH+`OUT_WIDTH+13:0] word; \
  assign seen = {in_ready, out_valid, word & {(`CLOSED_WIDTH+`OUT_WIDTH+14){out_valid}}};
`define WORD assign word = \
  {`CLOSED, `CONFIDENCE, out_step, out_last, out_ok, out_end, out_malformed, out_data};

`VIEW(`ORIGINAL)
  `include "original.vh"
  `WORD
  `MORE
endmodule

`VIEW(`MUTANT)
  `include "mutant.vh"
  `WORD
  `MORE
endmodule

module `HARNESS (
  input wire clk, reset, in_valid, in_last, in_end, out_ready,
  input wire [`IN_WIDTH-1:0] in_data,
  input wire [`MORE_IN-1:0] more_in,
  output wire differs
);
  reg powered = 0;
  always @(posedge clk) powered <= 1;
  wire rst = reset || !powered;
  wire [`CLOSED_WIDTH+`OUT_WIDTH+15:0] wanted, got;
  wire [`MORE_OUT-1:0] more_wanted, more_got;
  `ORIGINAL original (
    clk, rst, in_valid, in_last, in_end, out_ready, in_data, more_in, more_wanted, wanted
  );
  `MUTANT mutant (clk, rst, in_valid, in_last, in_end, out_ready, in_data, more_in, more_got, got);
  assign differs = powered && {more_wanted, wanted} != {more_got, got};
endmodule
