"""A master that hands raw PDUs to one simulated device, and owns its clock."""

import struct


class RawMaster:
    """Builds the device. `gap` seconds pass before each request."""

    def __init__(self, family, *args, gap=0.0, **options):
        self.now = 0.0
        self.gap = gap
        self.device = family(*args, clock=lambda: self.now, **options)

    def send(self, pdu):
        self.now += self.gap
        return self.device.handle(bytes.fromhex(pdu) if isinstance(pdu, str) else pdu)

    def ask(self, function, address, word):
        return self.send(struct.pack(">BHH", function, address, word))

    def words(self, function, address, count=1):
        reply = self.ask(function, address, count)
        assert reply[:2] == bytes((function, 2 * count))
        return list(struct.unpack(f">{count}H", reply[2:]))

    def bits(self, function, address, count=1):
        reply = self.ask(function, address, count)
        assert reply[:2] == bytes((function, (count + 7) // 8))
        return [int.from_bytes(reply[2:], "little") >> bit & 1 for bit in range(count)]

    def write(self, address, *values):
        words = [value & 0xFFFF for value in values]
        return self.send(struct.pack(f">BHHB{len(words)}H", 16, address, len(words), 2 * len(words), *words))
