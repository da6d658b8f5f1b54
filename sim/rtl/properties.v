// What `frcd verify --formal` proves. Each output rises when its property is broken.
// All inputs are free, reset included. The macros and .vh files come from frcd.sim.rtl.formal.

module `HARNESS (
  input wire clk, in_valid, in_last, in_end, sink_ready,
  input wire [7:0] reset,  // It takes all these bits, so that a random run is seldom reset.
  input wire [`IN_WIDTH-1:0] in_data,
`ifdef LITE
  input wire [`LITE_IN_WIDTH-1:0] lite,
`endif
  input wire watch,  // Picks any one packet to follow, so a proof covers every packet.
  output wire stable_while_stalled, one_result_a_frame, worst_case_bound, fixed_latency,
  output wire ok_means_cleared, quiet_in_reset, closed_never_changes, window_begins_well,
  output wire lite_stable_while_stalled, lite_one_answer_an_access, lite_answers_in_time
);
  // The cycles in which a windowed core works on a round are left to window.v.
  localparam BOUND = `ROUND_BOUND - `WORKING, COUNT = $clog2(BOUND + `CAPACITY + 8) + 1;

  reg powered = 0;
  wire seldom_reset = &reset, rst = seldom_reset || !powered;
  wire out_ready = sink_ready || !`STALLS;
  wire [`OUT_WIDTH-1:0] out_data;
  wire in_ready, out_valid, out_last, out_ok, out_end, out_malformed;
  `include "core.vh"
  `include "probes.vh"
  reg worked = 0;
  wire working = admits || worked && !shows;

  // Packets as the ports define them. A long AXI packet counts once it is full, and the rest is cut.
  // In a batch, the rest is the next packet.
  reg [$clog2(`IN_WORDS + 1)-1:0] in_word = 0;
  reg [$clog2(`OUT_WORDS + 1)-1:0] out_word = 0;
  reg [COUNT-1:0] owed = 0;
  reg cutting = 0;
  wire full = in_word == `IN_WORDS - 1;
  wire at_last = `PACKETS ? in_last : full;
  wire takes = in_valid && in_ready && !cutting;
  wire opens = takes && in_word == 0;
  wire closes = takes && (full || at_last);
  wire gives = out_valid && out_ready;
  wire completes = gives && out_word == `OUT_WORDS - 1;

  wire [`CLOSED_WIDTH+`OUT_WIDTH+15:0] offer = {`CLOSED,
      out_valid, `CONFIDENCE, out_step, out_last, out_ok, out_end, out_malformed, out_data};
  reg [`CLOSED_WIDTH+`OUT_WIDTH+15:0] offered = 0;
  reg stalled = 0;
  assign stable_while_stalled = !rst && stalled && offer != offered;

  // What a result of this shot has shown as closed, every later one shows so, with the same data.
  reg [`OUT_WIDTH-1:0] was_closed = 0, was_data = 0;
  assign closed_never_changes =
      !rst && out_valid && (was_closed & (~`CLOSED | was_data ^ out_data)) != 0;
  always @(posedge clk) begin
    if (out_valid) {was_closed, was_data} <= {{`OUT_WIDTH{1'b1}} & `CLOSED, out_data};
    if (rst || gives && out_end) was_closed <= 0;
  end

`ifdef LITE
  `include "lite.vh"
`else
  wire lite_active = 0;
`endif

  // A neighbour that leaves reset first must neither lose a beat nor get one.
  assign quiet_in_reset = rst && (in_ready || out_valid || lite_active);

  // Cycles without progress. A result that is owed appears, and an idle core takes input.
  // Behind DMA, a full packet that lacks `in_last` is undecided, and waits for the next beat.
  reg [COUNT-1:0] waited = 0;
  reg undecided = 0;
  wire waits = owed > undecided ? !out_valid : !in_ready;

  // A packet is hindered by a gap, a stall, a wrong length, or a queue in front of it.
  reg watching = 0, hindered = 0, arriving = 0;
  reg [COUNT-1:0] ahead = 0, age = 0;
  wire starts = !watching && watch && opens;
  wire ends = watching && ahead == 0 && completes;
  wire timed = !rst && watching && !hindered && out_ready;
  assign fixed_latency = timed && ends != (age == BOUND);
  assign worst_case_bound =
      waited > BOUND || `LONGEST_ROUND != 0 && timed && !ends && !working && age == BOUND;
  // What window.v takes for granted.
  assign window_begins_well = !rst && (admits && (!has_room || worked) || !in_order);

  // In a batch, a result ends its transfer just if its packet did. The watched one is checked.
  reg ended_transfer = 0;
  wire last_word = out_word == `OUT_WORDS - 1;
  wire wrong_last = !`BATCH ? out_last != last_word
      : !last_word ? out_last : watching && ahead == 0 && out_last != ended_transfer;
  assign one_result_a_frame = powered && out_valid && (owed == 0 || wrong_last);

`ifdef SOUNDNESS
  // For the raw pipelined core, whose result belongs to the input of LATENCY cycles ago.
  reg [`LATENCY*`IN_WIDTH-1:0] history = 0;
  always @(posedge clk) history <= {in_data, history} >> `IN_WIDTH;
  wire [`IN_WIDTH-1:0] syndrome = history[`IN_WIDTH-1:0], residual;
  `include "residual.vh"
  assign ok_means_cleared = out_valid && out_ok && residual != 0;
`endif

  always @(posedge clk) begin
    powered <= 1;
    offered <= offer;
    stalled <= out_valid && !out_ready;
    if (takes) in_word <= closes ? 0 : in_word + 1;
    if (in_valid && in_ready) cutting <= (cutting || full) && !(in_last || !`PACKETS || `BATCH);
    if (in_valid && in_ready) undecided <= `DMA && takes && full && !in_last;
    if (gives) out_word <= completes ? 0 : out_word + 1;
    owed <= owed + closes - completes;
    waited <= waits ? waited + !working : 0;
    worked <= working && !rst;

    if (takes && (starts || arriving)) arriving <= !closes;
    if (`BATCH && closes && (starts || arriving)) ended_transfer <= in_last;
    if (starts) begin
      watching <= 1;
      ahead <= owed - completes;
      age <= 1;
      hindered <= `STALLS && owed != 0 || full != at_last;
    end else if (watching) begin
      watching <= !ends;
      ahead <= ahead - completes;
      age <= hindered || ends ? 0 : age + !working;
      if (!out_ready || arriving && (!in_valid || full != at_last)) hindered <= 1;
    end

    // Stale counts would multiply the states that a proof must visit.
    if (rst || !watching && !starts) {ahead, age, hindered} <= 0;
    if (rst) {stalled, in_word, cutting, undecided, out_word, owed, waited, watching, arriving} <= 0;
  end
endmodule
