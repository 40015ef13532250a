"""A slow encoder of one channel of shorten inside SPHERE, which uses whichever commands it is told to."""

DIFF0, DIFF1, DIFF2, DIFF3, QUIT, BLOCK_SIZE, BIT_SHIFT, LPC, ZERO = range(9)
WEIGHTS = [40, -21, 9, -3]


def rice(value, width):
    return "0" * (value >> width) + format(1 << width | value % (1 << width), "b")


def signed(value, width):
    return rice(2 * value if value >= 0 else -2 * value - 1, width + 1)


def long(value):
    return rice(value.bit_length(), 2) + rice(value, value.bit_length())


def sphere(bits, length, version=2):
    fields = f"channel_count -i 1\nsample_count -i {length}\nsample_rate -i 8000\nsample_n_bytes -i 2\n"
    header = f"NIST_1A\n   1024\n{fields}sample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    bits += "0" * (-len(bits) % 32)
    return header.ljust(1024).encode() + b"ajkg" + bytes([version]) + int(bits, 2).to_bytes(len(bits) // 8)


def shortened(blocks, *, kind=5, version=2, means=4, length=None):
    """Each block is a command, a shift, and the samples without their shift."""
    size, new = len(blocks[0][2]), version > 1
    bits = "".join(map(long, [kind, 1, size, len(WEIGHTS), means, 0]))
    past, block_means = [0] * 4, [0] * means
    for command, shift, values in blocks:
        if len(values) != size:
            bits += rice(BLOCK_SIZE, 2) + long(size := len(values))
        bits += rice(BIT_SHIFT, 2) + rice(shift, 2) + rice(command, 2) + rice(10, 3) * (command != ZERO)
        if command == LPC:
            bits += rice(len(WEIGHTS), 2) + "".join(signed(weight, 5) for weight in WEIGHTS)
        mean = int((sum(block_means[-means:]) + new * (means // 2)) / means) >> new * shift if means else 0
        for value in values.tolist():
            a, b, c, _ = latest = past[:-5:-1]
            weighted = 32 * new + sum(w * (x - mean) for w, x in zip(WEIGHTS, latest, strict=True))
            guesses = {DIFF0: mean, DIFF1: a, DIFF2: 2 * a - b, DIFF3: 3 * (a - b) + c}
            bits += signed(value - guesses.get(command, mean + (weighted >> 5)), 10) * (command != ZERO)
            past.append(value)
        block_means.append(int((sum(past[-size:]) + new * (size // 2)) / size) << new * shift)
    return sphere(bits + rice(QUIT, 2), length or len(past) - 4, version)
