"""A plant's link to koopd, with the watchdog that acts when the daemon cannot."""

from __future__ import annotations

import enum
import math
import os
import secrets
import struct
import time
from dataclasses import dataclass

import zmq
from numpy.typing import ArrayLike

from ._channel import Channel, Connected, Path
from .arrays import floats
from .errors import KoopError

_SAMPLE = struct.Struct("<4sIQdd")
_ANSWER = struct.Struct("<4sIQdII")


class Source(enum.Enum):
    """Where an input came from."""

    DAEMON = "daemon"  # the answer to this very sample
    HELD = "held"  # no answer in time: the last input again
    SAFE = "safe"  # no answer for more than hold_ticks, or none yet: u_safe


class Status(enum.IntEnum):
    """What the daemon made of a sample. Use `u` under any status."""

    OK = 0
    OFF = 1
    MANUAL = 2
    HELD = 3
    TRIPPED = 4
    MALFORMED = 5
    BUSY = 6
    NO_ANSWER = -1
    UNKNOWN = -2  # a later release's

    @classmethod
    def _missing_(cls, value: object) -> Status:
        return cls.UNKNOWN


class Flag(enum.IntFlag):
    LIMITED = 1
    OUTSIDE_REGION = 2
    ESTIMATED = 4
    RECORDING = 8


@dataclass(frozen=True)
class Answer:
    u: float  # always finite; hold it until the next step
    source: Source
    seq: int
    status: Status = Status.NO_ANSWER
    version: int = 0  # the controller in force; 0: none, or no answer
    flags: Flag = Flag(0)
    missed: int = 0  # steps in a row without an answer, this one included


class Link(Connected):
    """Exchanges samples for inputs.

    A step waits `deadline` seconds for its answer. Without one it holds the last input for `hold_ticks`
    steps, and then gives `u_safe` until the daemon is back. `name` is the routing id, for the setting `plant`.
    """

    def __init__(
        self,
        endpoint: str | None = None,
        *,
        deadline: float = 0.05,
        hold_ticks: int = 3,
        u_safe: float = 0.0,
        name: str | None = None,
        key: Path | None = None,
        server_key: Path | None = None,
    ) -> None:
        if not 0 < deadline < math.inf or hold_ticks < 0 or not math.isfinite(u_safe):
            raise ValueError("a link needs a deadline above 0, hold_ticks from 0 up, and a finite u_safe")
        # A name that outlasts a reconnection keeps the link the loop's owner.
        identity = (f"plant-{secrets.token_hex(8)}" if name is None else name).encode()
        if not 1 <= len(identity) <= 255:
            raise ValueError("a link's name must have 1 to 255 bytes")
        endpoint = endpoint or os.environ.get("KOOP_TICK") or "tcp://127.0.0.1:7610"
        self._channel = Channel(zmq.DEALER, endpoint, key, server_key, name=identity)
        self._deadline, self._hold_ticks, self._u_safe = deadline, hold_ticks, float(u_safe)
        self._last: Answer | None = None
        self._started = False  # the daemon has taken this run's seq 0
        self._can_hold = False  # the last input came from the daemon, in this run

    def wait(self, timeout: float = 5.0) -> None:
        """Optional, before the first step: waits until the daemon is connected, or raises `Unreachable`."""
        self._channel.await_daemon(time.monotonic() + timeout)

    def new_run(self) -> None:
        """Makes the next sample the first of a run, so that `t` may start again."""
        self._started = self._can_hold = False

    def step(self, t: float, x: ArrayLike, applied: float | None = None) -> Answer:
        """Sends the readings `x` at the plant's time `t`, and returns the input, by the deadline.

        NaN or a mask marks a failed sensor. Give `applied` if the plant held another input than the last `u`.
        """
        deadline = time.monotonic() + self._deadline
        readings = floats(x).astype("<f8", copy=False).ravel()
        if applied is None:
            applied = self._last.u if self._last else math.nan
        # seq stays 0 until the daemon has seen it. One that missed the start of this run would take our
        # samples for stale ones of the last, and trip.
        seq = self._last.seq + 1 if self._started and self._last else 0
        sample = _SAMPLE.pack(b"KPS1", readings.size, seq, t, applied) + readings.tobytes()
        self._last = self._ask(sample, seq, deadline) or self._fall_back(seq)
        return self._last

    def _ask(self, sample: bytes, seq: int, deadline: float) -> Answer | None:
        try:
            magic, status, _, u, version, flags = _ANSWER.unpack(self._channel.ask(sample, deadline, deadline))
        except (KoopError, struct.error):
            return None
        if magic != b"KPU1" or not math.isfinite(u):
            return None
        self._can_hold = True
        self._started |= status not in (Status.BUSY, Status.MALFORMED)
        return Answer(u, Source.DAEMON, seq, Status(status), version, Flag(flags))

    def _fall_back(self, seq: int) -> Answer:
        missed = self._last.missed + 1 if self._last else 1
        self._can_hold &= missed <= self._hold_ticks
        if self._can_hold and self._last:
            return Answer(self._last.u, Source.HELD, seq, missed=missed)
        return Answer(self._u_safe, Source.SAFE, seq, missed=missed)
