"""Finds the cycles of the bus, and joins commands with their operands.

PulseView for Windows brings a very old Python, so this has no f-strings and no
annotated variables, and its annotations are strings.
"""

import sigrokdecode as srd

from .commands import AUTO_RESET, AUTO_STARTS, COMMANDS, STATUSES

# The pins, in the order of the channels below. The data lines come first.
CD, WR, RD, CE, RESET = range(8, 13)
# The annotations, in their order below.
COMMAND_WRITE, DATA_WRITE, STATUS_READ, DATA_READ, COMMAND = range(5)
# What a strobe does.
IDLE, WRITE, READ, CONFLICT = range(4)


def channel(key: str, name: str, purpose: str) -> "dict[str, str]":
    return {"id": key, "name": name, "desc": purpose}


def strobe_of(pins: "tuple[int, ...]") -> int:
    """A pin without a channel is neither 0 nor 1, which leaves /CE low and the others high."""
    if pins[CE] == 1 or pins[RESET] == 0:
        return IDLE
    return (WRITE if pins[WR] == 0 else IDLE) + (READ if pins[RD] == 0 else IDLE)


def describe(code: int, data: "list[int]") -> str:
    """The words after a command's name. `data` holds the last bytes before it."""
    _, count, details = COMMANDS[code]
    if len(data) < count:
        return "{} of {} operands".format(len(data), count)
    first, second = (data[len(data) - count :] + [0, 0])[:2]
    return details[first % len(details)].format(
        first=first, address=second << 8 | first, column=first & 0x7F, row=second & 0x1F
    )


class Decoder(srd.Decoder):
    api_version = 3
    id = "t6963c"
    name = "T6963C"
    longname = "Toshiba T6963C graphic LCD controller"
    desc = "Parallel bus of the T6963C, RA6963 and UCi6963."
    license = "mit"
    inputs = ["logic"]
    outputs = []  # type: list[str]
    tags = ["Display"]
    channels = tuple(channel("db" + bit, "DB" + bit, "Data bit " + bit) for bit in "01234567") + (
        channel("cd", "C/D", "High for command and status, low for data"),
        channel("wr", "/WR", "Write strobe"),
    )
    optional_channels = (
        channel("rd", "/RD", "Read strobe"),
        channel("ce", "/CE", "Chip enable"),
        channel("reset", "/RESET", "Reset"),
    )
    annotations = (
        ("command-write", "Command write"),
        ("data-write", "Data write"),
        ("status-read", "Status read"),
        ("data-read", "Data read"),
        ("command", "Command"),
    )
    annotation_rows = (
        ("cycles", "Cycles", (COMMAND_WRITE, DATA_WRITE, STATUS_READ, DATA_READ)),
        ("commands", "Commands", (COMMAND,)),
    )

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.is_auto = False
        # The last two data bytes since a command, each with its first sample.
        self.data = []  # type: list[tuple[int, int]]

    def start(self) -> None:
        self.labels = self.register(srd.OUTPUT_ANN)

    def decode(self) -> None:
        controls = [{pin: "e"} for pin in (WR, RD, CE, RESET) if self.has_channel(pin)]
        everything = controls + [{pin: "e"} for pin in range(CD + 1)]
        pins = self.wait({"skip": 0})
        start = self.samplenum
        is_spoiled = False
        while True:
            # The byte is the last state before the strobe ends. The sample after it often holds the next.
            before = pins
            strobe = strobe_of(before)
            pins = self.wait(controls if strobe == IDLE else everything)
            following = strobe_of(pins)
            if pins[RESET] == 0:
                self.reset()
            if following == strobe:
                continue
            touches_conflict = CONFLICT in (strobe, following)
            if strobe != IDLE and not (is_spoiled or touches_conflict or pins[RESET] == 0):
                value = sum(before[bit] << bit for bit in range(8))
                self.cycle(start, strobe == READ, before[CD] == 1, value)
            start = self.samplenum
            is_spoiled = touches_conflict

    def label(self, start: int, kind: int, texts: "list[str]") -> None:
        self.put(start, self.samplenum, self.labels, [kind, texts])

    def cycle(self, start: int, is_read: bool, is_control: bool, value: int) -> None:
        byte = "{:02X}".format(value)
        if is_read and is_control:
            self.label(start, STATUS_READ, ["status " + STATUSES[value], "S " + byte, byte])
        elif is_read:
            self.label(start, DATA_READ, ["data read 0x" + byte, "R " + byte, byte])
        elif is_control:
            self.label(start, COMMAND_WRITE, ["command 0x" + byte, "C " + byte, byte])
            self.command(start, value)
        else:
            self.label(start, DATA_WRITE, ["data write 0x" + byte, "D " + byte, byte])
            if not self.is_auto:
                self.data = self.data[-1:] + [(start, value)]

    def command(self, start: int, code: int) -> None:
        name, count, _ = COMMANDS[code]
        if self.is_auto and code not in AUTO_RESET:
            detail = "{:02X}H is ignored in auto mode".format(code)
        else:
            operands = self.data[-count:] if count else []
            detail = describe(code, [value for _, value in operands])
            start = operands[0][0] if operands else start
            self.is_auto = code in AUTO_STARTS
        self.data = []
        self.label(start, COMMAND, [(name + " " + detail).strip(), name, "{:02X}".format(code)])
