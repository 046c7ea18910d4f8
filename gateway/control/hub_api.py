"""Every method that the hub offers, by the prefix that it is called with."""

from collections.abc import Callable

from gateway.control.api import Api
from gateway.control.headend_api import mount_headend
from gateway.control.methods.cbke import CbkeMethods
from gateway.control.methods.clock import ClockMethods
from gateway.control.methods.device import DeviceMethods
from gateway.control.methods.display import DisplayMethods
from gateway.control.methods.doctor import DoctorMethods
from gateway.control.methods.firmware import TransferMethods
from gateway.control.methods.log import LogMethods
from gateway.control.methods.messages import MessageMethods
from gateway.control.methods.network import NetworkMethods
from gateway.control.methods.report import ReportMethods
from gateway.control.methods.sim import SimMethods
from gateway.control.methods.status import StatusMethods
from gateway.control.methods.traffic import TrafficMethods
from gateway.daemon.hub import ELSEWHERE, Hub

GROUPS: dict[str, Callable[[Hub], object]] = {
    "": StatusMethods,
    "cbke": CbkeMethods,
    "doctor": DoctorMethods,
    "clock": lambda hub: ClockMethods(hub.clock, hub.time),
    "device": DeviceMethods,
    "display": DisplayMethods,
    "log": LogMethods,
    "messages": MessageMethods,
    "network": NetworkMethods,
    "firmware": TransferMethods,
    "traffic": TrafficMethods,
    "report": ReportMethods,
    "sim": SimMethods,
}


def hub_api(hub: Hub) -> Api:
    api = Api(otherwise=None if hub.dcc else ELSEWHERE)
    if hub.dcc:
        mount_headend(api, hub.dcc)
    for prefix, group in GROUPS.items():
        api.mount(prefix, group(hub))
    return api
