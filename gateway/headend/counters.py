"""Originator counters. Those whose lower half is zero are kept for top-ups."""

LAST_COUNTER = 2**64 - 1
_HALF = 2**32


def is_for_top_up(counter: int) -> bool:
    return counter % _HALF == 0


def from_utrn_counter(utrn_counter: int) -> int:
    return utrn_counter * _HALF


def to_utrn_counter(counter: int) -> int:
    return counter // _HALF
