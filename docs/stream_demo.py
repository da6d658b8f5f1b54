"""Streams one shot of a program, and prints when each result came: stream_demo.py PROGRAM.stim"""

import sys

import stim

from frcd import Decoder

circuit = stim.Circuit.from_file(sys.argv[1])
(record,) = circuit.compile_sampler().sample(1)
with Decoder(circuit, stream=True, input="measurements").stream() as stream:
    for count in range(1, len(record) + 1):
        if closed := stream.push(record[count - 1 : count]):
            bits = "".join(map(str, closed.values()))
            span = f"{min(closed)} to {max(closed)}"
            print(f"after {count} of {len(record)} measurements, observables {span}: {bits}")
    print("the shot is", "ok" if stream.result.ok else "flagged")
