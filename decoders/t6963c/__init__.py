"""The 8-bit bus of Toshiba's T6963C graphic LCD controller and its clones.

It labels each cycle, and each command with its operands. /RD, /CE and /RESET
may be left out if they are tied. It judges nothing: for timing, faults and the
screen, save the capture and run `t6963 check` on it.
"""

from .pd import Decoder

__all__ = ["Decoder"]
