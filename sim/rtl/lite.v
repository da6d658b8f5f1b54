// The properties of the AXI4-Lite port, for properties.v to include. Its inputs are free.

assign `LITE_IN = lite;
wire lite_active =
    s_axil_awready || s_axil_wready || s_axil_bvalid || s_axil_arready || s_axil_rvalid;

// An answer that has not been taken stays as it is.
wire [2:0] write_answer = {s_axil_bvalid, s_axil_bresp};
wire [34:0] read_answer = {s_axil_rvalid, s_axil_rresp, s_axil_rdata};
reg [2:0] last_write_answer = 0;
reg [34:0] last_read_answer = 0;
reg write_stalled = 0, read_stalled = 0;
assign lite_stable_while_stalled = !rst && (write_stalled && write_answer != last_write_answer
    || read_stalled && read_answer != last_read_answer);

// What has been taken and not yet answered. A write is answered only after both of its halves.
reg [1:0] addresses = 0, words = 0, reads = 0;
assign lite_one_answer_an_access = powered && (s_axil_bvalid && (addresses == 0 || words == 0)
    || s_axil_rvalid && reads == 0 || &addresses || &words || &reads);

// Cycles in which an answer is due and not shown, or a channel with nothing under way is not ready.
localparam LITE_BOUND = 24;
reg [4:0] write_waited = 0, read_waited = 0;
wire write_waits = addresses != 0 && words != 0 ? !s_axil_bvalid
    : addresses == 0 && !s_axil_awready || words == 0 && !s_axil_wready;
wire read_waits = reads != 0 ? !s_axil_rvalid : !s_axil_arready;
assign lite_answers_in_time = write_waited > LITE_BOUND || read_waited != 0;

always @(posedge clk) begin
  {last_write_answer, last_read_answer} <= {write_answer, read_answer};
  write_stalled <= s_axil_bvalid && !s_axil_bready;
  read_stalled <= s_axil_rvalid && !s_axil_rready;
  addresses <= addresses + (s_axil_awvalid && s_axil_awready) - (s_axil_bvalid && s_axil_bready);
  words <= words + (s_axil_wvalid && s_axil_wready) - (s_axil_bvalid && s_axil_bready);
  reads <= reads + (s_axil_arvalid && s_axil_arready) - (s_axil_rvalid && s_axil_rready);
  write_waited <= write_waits ? write_waited + 1 : 0;
  read_waited <= read_waits ? read_waited + 1 : 0;
  if (rst) {write_stalled, read_stalled, addresses, words, reads, write_waited, read_waited} <= 0;
end
