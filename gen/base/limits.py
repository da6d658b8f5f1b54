"""Limits on input. Each is well above real use, and is checked before the work that it bounds."""

FILE_BYTES = 64 * 2**20
"""A matrix or design file, and what a compressed one unpacks to."""

VERTICES = 1024
"""Bits, and checks, of a seed graph: about two million qubits."""

DEGREE = 64

MATRIX_SIDE = 2 * VERTICES**2
"""Rows, and columns, of a matrix in a file, which may be a whole quantum check matrix."""

MATRIX_ONES = 2**23

LINES = 2**20
"""Lines of a text file, and lists in a JSON one."""

NESTING = 16
"""Depth of brackets in JSON."""

LAYERS = VERTICES
SWEEPS = 16
RUNGS = 8
ITERATIONS = 64
RETRIES = 4095
BUDGET = ITERATIONS * (RETRIES + 1)
ANSWERS = 15
PASSES = 16
THRESHOLD_LAYERS = 8
THRESHOLD = 3
DOUBTS = 15
WINDOW = 32
LANES = 16
QUEUE = 4096
LOGICALS = 2**16
ROUNDS = 100_000
ROUND_PERIOD = 10**9
LOGIC_DEPTH = 1000
ROWS_PER_CLOCK = 16
CHECK_CLOCKS = 8
AXIS_WIDTH = 4096
NAME_LENGTH = 64

SHOT_BITS = 2**26
"""Input bits of one shot, all rounds together."""

QUBITS = 2**18
"""Qubits of a circuit, ancillas included."""

DETECTORS = 2**17
"""Detectors that a circuit writes out. A loop counts for its first few passes."""

FAULTS = 2**21
"""Errors of a circuit's model, counted likewise."""

SPAN = 4
"""Consecutive rounds that a fault reaches over. With more, the whole shot is one window."""

ENDS = 6
"""Rounds at the start of a shot, and at its end, whose noise may differ from the others'."""

LAYERS_A_ROUND = 8
"""Layers of detectors that make one round."""

RATE_SPREAD = 2
"""The factor by which rates may differ and still share a prior, unless there is no other way."""

RECORD = 2**24
"""Measurements of a shot, and its detectors, where a design takes measurements."""

HISTORY = 16
"""Rounds between a measurement and the last detector that takes it."""

ROUND_KINDS = 256
"""Times in a shot that a round is measured otherwise than in the pattern before it."""

KINDS = 256
"""Kinds of round in a program, which differ in their rates or in what they do to the frame."""

MEASURED_KINDS = 1024
"""Ways in which a program's rounds are measured. Each readout of an observable is one."""

SCHEDULE = 2**14
"""Rounds of a program, with each loop counted once."""

LOOP_DEPTH = 4
"""Loops within loops in a program's schedule."""

STREAM_SPAN = 8
"""Consecutive rounds that a program's fault reaches over."""

STREAM_ROUNDS = 2**48
"""Rounds of a program: nearly nine years, at one a microsecond."""

PROGRAM_QUBITS = 10_000
"""Qubits of a code for which `frcd export` writes a program."""

PIECE_BITS = 2**20
"""Input bits of a program's shot that a back end is given at once."""

STREAM_BITS = 2**62
"""Detectors of a program, and its measurements."""

UNROLLED_LUTS = 400_000
"""Estimated size of a pipelined core: about five times the largest ECP5."""

INSTRUCTIONS = 2**16
"""Clock cycles a round of a folded core."""

CORE_FAULTS = 2**17
"""Faults a round of a circuit's core: about ten times what the largest ECP5 holds."""

CORE_FRAME = 2**15
"""Checks and observables that a core with no product holds in registers."""

CORE_UPDATES = 2**11
"""Faults that a circuit's core updates in one clock, in all its lanes together."""

ACCURATE_QUBITS = 40_000
"""This limits an accurate core, at several times what the largest ECP5 holds, and not the model."""
