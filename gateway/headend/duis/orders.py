"""A request for a device that has passed the DCC's checks, and whoever carries it out."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from devices.basics.ids import Eui
from gateway.headend.duis.documents import Tree
from gateway.headend.duis.reading import CommandVariant, DuisError, Request
from gateway.headend.duis.variants import ServiceVariant
from gateway.headend.inventory import Record

NON_CRITICAL = (CommandVariant.SEND, CommandVariant.RETURN, CommandVariant.SEND_AND_RETURN)
_AMOUNT = "0" * 10


class Order(NamedTuple):
    request: Request
    variant: ServiceVariant
    record: Record
    schedule: int | None = None
    """The schedule that made it."""

    @property
    def user(self) -> Eui:
        return self.request.originator

    @property
    def id(self) -> str:
        return self.request.request_id

    @property
    def asks_for_utrn(self) -> bool:
        """Whether it is a top-up that gives pence, and leaves the DCC to make the code."""
        return self.variant.number == "2.2" and self.request.body["UTRN"].text.startswith(_AMOUNT)

    def require_command_variant(self, fitting: Sequence[CommandVariant], what: str) -> None:
        if self.request.command_variant not in (*fitting, CommandVariant.SCHEDULED):
            allowed = " or ".join(map(str, fitting))
            raise DuisError(f"{what} takes Command Variant {allowed}", "E12")


class Provider(Protocol):
    """Both methods run inside a transaction, and refuse by raising DuisError.

    A Tree that either returns is the content of the user's ResponseMessage.
    """

    def prepare(self, order: Order) -> Tree | None:
        """Check it on receipt. With a Tree, it is answered at once and goes no further."""

    def carry_out(self, order: Order) -> Tree | None:
        """When it is due. The provider reports how it went with `Jobs.finish`, now or later."""
