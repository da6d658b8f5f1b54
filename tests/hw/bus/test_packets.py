import random
import zlib

import pytest
from amaranth.sim import Simulator

from frcd.hw.bus.packets import Depacketizer, Packetizer

BODIES = [b"plain", b"\x7e\x7d\x5e\x5d\x7d\x7e", b"\x00", *(bytes([n]) * 2 for n in range(60))]
END = {"byte": 0, "end": 1}


def with_crc(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def wrapped(content):
    return b"\x7e" + content.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"


def run(block, source, items, sink, watched, count, pause):
    """The watched values at each of `count` transfers. Both sides pause at random."""
    rng, seen, pending = random.Random(0), [], list(items)

    async def bench(ctx):
        offered = False
        for _ in range(20 * count):
            offered = bool(pending) and (offered or rng.random() >= pause)
            ctx.set(source.valid, offered)
            ctx.set(source.payload, pending[0] if offered else items[0])
            ctx.set(sink.ready, rng.random() >= pause)
            if ctx.get(sink.valid & sink.ready):
                seen.append([ctx.get(value) for value in watched])
            if offered and ctx.get(source.ready):
                offered = False
                pending.pop(0)
            if len(seen) == count:
                break
            await ctx.tick()

    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


@pytest.mark.parametrize("pause", [0, 0.5])
def test_a_packet_is_flags_around_the_escaped_body_and_its_crc(pause):
    assert any({0x7D, 0x7E} & set(with_crc(body)[-4:]) for body in BODIES)
    block, wanted = Packetizer(), b"".join(wrapped(with_crc(body)) for body in BODIES)
    symbols = [s for body in BODIES for s in (*({"byte": b, "end": 0} for b in body), END)]
    sent = run(block, block.symbols, symbols, block.raw, [block.raw.payload], len(wanted), pause)
    assert bytes(byte for (byte,) in sent) == wanted


@pytest.mark.parametrize("pause", [0, 0.5])
def test_packets_are_unescaped_and_damage_is_noticed(pause):
    good = with_crc(BODIES[1])
    damaged = [good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :] for at in range(len(good))]
    contents = [*damaged, good[:-1], *map(with_crc, BODIES)]
    block, count = Depacketizer(), sum(len(content) + 2 for content in contents)
    watched = [block.symbols.payload.byte, block.symbols.payload.end, block.intact]
    line, packets, body = b"".join(map(wrapped, contents)), [], b""
    for byte, end, intact in run(block, block.raw, line, block.symbols, watched, count, pause):
        if end and body:
            packets.append((body, intact))
        body = b"" if end else body + bytes([byte])
    assert packets == [(content, content == with_crc(content[:-4])) for content in contents]
